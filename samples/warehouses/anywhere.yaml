# Before it looks at any plot, the grocer of money.yaml asks where its warehouses would stand if
# they could stand anywhere, at a typical rent. x and y are in km. The roads are about a fifth
# longer than straight lines, which the cost allows for.
title: Warehouses anywhere
units: {demand: pallets, distance: km, cost: £ a week}
p: auto
metric: euclidean
parameters: {rate: "Z(0.40, 0.45, 0.60)"}
cost: "6 + rate * 1.2 * distance"
vertices: {file: towns.csv, id: town, weight: "Z(low, likely, high)", x: x, y: y}
sites: {anywhere: true, opening_cost: 5000}
