"""Results as small tables whose cells are text, for the terminal and the report to lay out."""
