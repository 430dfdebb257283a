# The orders of seaside.yaml with their dates thrown away, so that each town varies by itself.
p: 1
metric: euclidean
vertices: {file: undated.csv, id: town, weight: orders}
