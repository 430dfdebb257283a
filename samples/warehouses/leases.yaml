# The grocer of warehouses.yaml now has an offer for each plot: a weekly rent, in the pallet-minutes
# that it would buy, and the pallets that the building can handle. Rents are still to be agreed.
title: Which warehouses to lease
units: {demand: pallets, distance: minutes}
p: auto
vertices: {file: towns.csv, id: town, weight: "Z(low, likely, high)", x: x, y: y}
sites: {file: leases.csv, id: town, opening_cost: "Z(0.9*rent, rent, 1.3*rent)", capacity: pallets}
edges: {file: roads.csv, length: "U(0.9*minutes, 1.4*minutes)"}
