"""Spreadsheet workbooks: .xlsx, .xlsb, .xls and .ods.

The calamine library reads the cells' values. What it leaves out, such as number formats, formulas
and hidden rows, is called *markup* here.

- `workbook` is the reader, and puts values and markup together.
- `xlsx_markup`, `xlsb_markup`, `xls_markup` and `ods_markup` scan a file for its markup, with the
  help of `number_formats`, `binary_cells` and `compound_file`.
- `sheet_markup` is the one form that they all produce.
- `sheet_patterns` makes one table of the sheets that a pattern matches.
- `sheet_checks` warns where the stored values may not be what the user sees.
"""
