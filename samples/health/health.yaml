# An invented county has four health units, and may move some of them. Its 32 villages lie in four
# districts, and the number of patients from each is a planner's belief. Distances are straight.
title: Four health units for the county
units: {demand: patients, distance: km}
p: 4
metric: euclidean
vertices: {file: villages.csv, id: village, weight: patients}
sites: {file: plots.csv, id: plot, min_load: 8000}
current: [Abbeyfield, Appleton, Highcombe, Saltby]
rules:
  - {total: build_cost, among: new, at_most: 5e6, name: Capital budget}
  - {apart: 5}
  - {mean_rise: 2, each: district, name: No district much worse off}
