"""Parquet and GeoParquet.

`table` reads one file, and `arrow_columns` converts its columns. `parts` finds the files of a table
that was saved as a folder.
"""
