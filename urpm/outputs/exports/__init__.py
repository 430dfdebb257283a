"""The best plan as a file for a spreadsheet or a GIS, with a module for each format.

All the formats are made of the rows of `rows`. Their column names are public, and never change.
`data_tables` has the tables that are written one to a file, or that `data_frames` hands to pandas.
"""
