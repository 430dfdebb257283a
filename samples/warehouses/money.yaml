# The grocer of warehouses.yaml, some years on, rents four warehouses and asks what others would
# cost. All figures are invented. A haulier charges £6 for each pallet and a rate for each km, for
# at least 25 km. That rate follows the price of fuel, so it is a belief. Goods come in by full
# lorries, which cost less. Leaving a warehouse has a cost too, spread here over the weeks to come.
title: What the warehouses cost
units: {demand: pallets, distance: km, cost: £ a week}
p: auto
max_distance: 120
travel: from_site
parameters: {rate: "Z(0.40, 0.45, 0.60)"}
cost: "6 + rate * max(distance, 25)"
vertices: {file: towns.csv, id: town, weight: "Z(low, likely, high)", x: x, y: y}
sites: {file: offers.csv, id: town, opening_cost: rent, unit_cost: handling, closing_cost: closing}
current: today
supply:
  from: [{id: Harbour, node: Saltmarsh}, {id: Factory, node: Dunmore}]
  cost: "0.06 * distance"
edges: {file: road-km.csv, length: km}
