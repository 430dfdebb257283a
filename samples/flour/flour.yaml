# Two mills for six bakery towns, from three tables as they were saved. The data is made up.
title: Mills for the bakeries
units: {demand: tonnes, distance: minutes}
p: 2
travel: from_site
parameters:
  growth: percentiles(0.95, 1.1, 1.4)
  loading: 10
vertices:
  file: orders.csv
  id: Town
  repeats: sum
  without: [Total, {Region: Islands}]
  join: [{file: towns.csv, id: Name}]
  point: Location
  weight: "Tonnes * (1 - `Share collected`) * growth"
distances:
  file: times.csv
  from: Mill
  to: Town
  length: "loading + Drive * U(1, 1.4)"
