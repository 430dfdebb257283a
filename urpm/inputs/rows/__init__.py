"""What the rows of a table stand for: places, pairs, links or recorded days.

- Places: `places.py`, with `existing.py`, `repeats.py` and `kept_columns.py`.
- Pairs and links: `connections.py`, with `lengths.py`, `directions.py` and `unsnappable.py`. They
  may come as a matrix (`matrix.py`, `matrix_columns.py`), as a router's reply (`router_reply.py`)
  or as lines on a map (`streets.py`, `lines.py`).
- Recorded days: `history.py`.
- Which rows count, in any of them: `filters.py`.

Each table is read alone. Joining them by their ids is the job of `urpm.inputs.join`.
"""
