"""Draft a spec from the user's own data files, as `urpm init --from` and `urpm.draft` do.

`draft.py` takes these steps in order:

1. `reading.py` opens the files. Each table becomes a `DataSource` (`source.py`), whose columns are
   judged by their cells (`column.py`) and by their headers (`vocabulary.py`). `totals.py` sets
   aside the rows that sum up the others.
2. `distance_sources.py` finds the source that gives distances, with the help of `ends.py`.
3. `roles.py` decides which of the other tables list the clients and the sites, and
   `joined_tables.py` which of the rest add columns to those.
4. `sections.py` turns those decisions into the spec's keys, with `place_keys.py`,
   `distance_keys.py` and `coordinates.py`.
5. `settings.py` writes the keys as commented YAML.
"""
