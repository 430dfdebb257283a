"""Cells of text, read as numbers, ids and values, and rows as places or connections."""
