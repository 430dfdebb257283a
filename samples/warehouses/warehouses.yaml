# An invented grocer will lease three warehouses to supply 24 towns, and 12 of the towns have a
# suitable plot. The product line is new, so weekly pallets are the sales team's beliefs: a low, a
# likely and a high figure. Driving times are known from data, and vary from day to day.
title: Three warehouses for a new product line
units: {demand: pallets, distance: minutes}
p: 3
vertices: {file: towns.csv, id: town, weight: "Z(low, likely, high)", x: x, y: y}
sites: {file: plots.csv, id: town}
edges: {file: roads.csv, length: "U(0.9*minutes, 1.4*minutes)"}
