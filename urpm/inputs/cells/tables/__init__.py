"""The `Table` of cells to which every source of rows is brought.

`table.py` and `typed_columns.py` hold one. `sheet.py` finds one in a grid of cells, within any
`cell_range.py`. `stacking.py` makes one of several files, and `reshaping.py` takes rows from one or
adds columns to it.
"""
