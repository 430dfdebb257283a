"""Distance from a table, a graph or coordinates, behind the one protocol of `geometry`."""
