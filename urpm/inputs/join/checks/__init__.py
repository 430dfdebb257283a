"""Checks on a joined network, for what is valid but probably not meant.

`value_checks.py` looks at its weights and lengths, and `matrix_checks.py` at a matrix of distances.
`summaries.py` finds the columns of a matrix that only summarise the others.
"""
