"""The best plan as a file for a spreadsheet or a GIS, with a module for each format.

All the formats are made of the rows of `rows`. Their column names are public, and never change.
"""
