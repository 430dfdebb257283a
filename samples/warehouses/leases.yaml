# The grocer of warehouses.yaml has an offer for each plot: a weekly rent, and the pallets a week that
# the building can handle. Rents are converted from money to pallets × minutes, the unit of the rest
# of the cost. They are still to be agreed, so they are uncertain.
title: Which warehouses to lease
units: {demand: pallets, distance: minutes}
p: auto
vertices: {file: towns.csv, id: town, weight: "Z(low, likely, high)", x: x, y: y}
sites: {file: leases.csv, id: town, opening_cost: "Z(0.9*rent, rent, 1.3*rent)", capacity: pallets}
edges: {file: roads.csv, length: "U(0.9*minutes, 1.4*minutes)"}
