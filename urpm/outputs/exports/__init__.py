"""The best plan, for a spreadsheet or a GIS."""
