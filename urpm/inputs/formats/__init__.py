"""The readers of files, which turn bytes into a table of text, or a graph's tables.

Each format has a file or a folder here, and a line in `registry`. `reader` defines what a format's
`read` function takes and returns. `decoding` and `compression` open files for most of them.
"""
