"""The table to which every source of rows is brought (`tables/`), and what its cells can mean.

`columns.py` reads the column that a spec's key names, as ids (`ids.py`), numbers (`numerals.py`),
distributions (`notation.py`, `value_columns.py`), points (`points.py`), or durations and days
(`times/`). `formulas/` works values out from several columns. `python_values.py` makes cells of
Python's objects, `matching.py` finds the cells that hold a value, `units.py` recognises a number
with a unit, and `meanings.py` guesses from headers.

Nothing here knows what a row stands for. That is the job of `urpm.inputs.rows`.
"""
