"""Bytes, read as a table or a graph: one file for each format, listed in `registry`."""
