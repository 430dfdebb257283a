"""The `Table` of text to which every source of rows is brought, and what its cells can mean.

`table.py` and `typed_columns.py` hold a table. `sheet.py` finds one in a grid of cells, and
`stacking.py` makes one of several files. `reshaping.py` takes rows from one, or adds columns.
`columns.py` reads the column that a spec's key names, as ids (`ids.py`), numbers (`numerals.py`),
distributions (`notation.py`, `value_columns.py`), durations (`durations.py`), points (`points.py`)
or days (`days.py`, `time_zones.py`). `formulas/` works values out from several columns.
`matching.py` finds the cells that hold a value, and `meanings.py` guesses from headers.

Nothing here knows what a row stands for. That is the job of `urpm.inputs.rows`.
"""
