"""Formulas, by which a key such as `weight` gives a value for each row of a table.

`syntax.py` parses the text into a tree, and `evaluation.py` works the tree out for whole columns at
once. `binding.py` says what each name stands for: a column, or one of the spec's `parameters.py`.
`structure.py` tells how the tree uses its columns, and `reading.py` puts all this together for one
key of one table. `typed_cells.py` is for formulas in place of typed values, and
`cost_formula.py` for those in `distance`.

Nothing is ever run as code.
"""
