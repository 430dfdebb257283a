"""Workbooks: calamine gives their values, and the markup of each format what it does not."""
