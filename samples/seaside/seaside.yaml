# An invented bakery will supply ten towns from one depot. It has a year of invented orders, in which
# the six towns on the coast are all busy on the same hot days.
p: 1
metric: euclidean
vertices: {file: towns.csv, id: town}
history:
  weights: {file: orders.csv, when: date, id: town, weight: orders}
