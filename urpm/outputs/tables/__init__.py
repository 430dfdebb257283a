"""Results as small tables of text, for any medium to lay out."""
