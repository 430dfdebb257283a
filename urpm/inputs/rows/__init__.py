"""What the rows of a table stand for: places, pairs, links or recorded days.

- Places: `places.py`, with `existing.py`, `repeats.py`, `footers.py` and `kept_columns.py`.
- Pairs and links: `connections.py`, with `lengths.py` and `links/`. Pairs may also come as a matrix
  (`matrices/`) or as a router's reply (`router_reply.py`).
- Recorded days: `history.py`.
- Which rows count, in any of them: `filters.py`.

Each table is read alone. Joining them by their ids is the job of `urpm.inputs.join`.
"""
