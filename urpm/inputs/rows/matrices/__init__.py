"""A matrix of distances, which has a row for each client and a column for each site.

`matrix.py` reads it, `matrix_columns.py` says which of its columns hold what, and
`bare_matrices.py` deals with one that lacks labels.
"""
