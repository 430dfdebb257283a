"""Spreadsheet workbooks: .xlsx, .xlsb, .xls and .ods.

The calamine library reads the cells' values. What it leaves out, such as number formats, formulas
and hidden rows, is called markup here, and each format has a module that scans the file for it.
`workbook` puts the two together.
"""
