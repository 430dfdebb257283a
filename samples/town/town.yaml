# An invented town with one road bridge. Which two buildings should hold the clinics?
p: 2
vertices: {file: homes.csv, id: block, weight: people}
sites: {file: clinics.csv, id: code, name: place}
edges: {file: town.osm, mode: drive, length: "U(minutes, 1.6*minutes)"}
