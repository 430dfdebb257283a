# An invented rural district has two clinics and money for two more. The number of patients from
# each of 40 villages is believed to lie between 20% under and 50% over last year's. Travel times
# come from a routing tool, which wrote 9999 where it found no route in reasonable time.
title: Two more clinics for the district
units: {demand: patients, distance: minutes}
p: 4
vertices: {file: villages.csv, id: code, weight: "Z(0.8*patients, patients, 1.5*patients)", lon: lon, lat: lat}
sites: {file: sites.csv, id: name, existing: existing, lon: lon, lat: lat}
distances: {file: minutes.csv, layout: matrix, length: "U(0.9*value, 1.3*value)", unreachable: 9999}
