"""Small studies whose answers can be worked out by hand."""

import json

from helpers import write

import urpm

POSITIONS = {"Ash": 0, "Birch": 2, "Cedar": 10, "Damson": 13, "Elm": 30}
PEOPLE = {"Ash": 30, "Birch": 10, "Cedar": 40, "Damson": 10, "Elm": 10}


def valley(folder, more="p: 2\ncurrent: [Ash, Damson, Elm]"):
    """Five villages on a line. With p = 2, Ash and Cedar serve them at 20 + 30 + 200 = 250."""
    rows = "".join(f"{name},{x},0,{PEOPLE[name]}\n" for name, x in POSITIONS.items())
    write(folder, "id,x,y,people\n" + rows, "villages.csv")
    spec = (
        "title: Clinics in the valley\nunits: {demand: patients, distance: minutes}\nwithin: 5\n"
        f"metric: euclidean\nvertices: {{file: villages.csv, weight: people}}\n{more}\n"
    )
    return write(folder, spec)


def wards(folder, name, size=6, more=""):
    """A grid of square wards, with a site in every third, whose names come from `name`."""

    def layer(file, features):
        collection = {"type": "FeatureCollection", "features": features}
        write(folder, json.dumps(collection), file)

    areas, sites = [], []
    for k in range(size * size):
        x, y = 0.02 * (k % size), 50 + 0.01 * (k // size)
        ring = [[x, y], [x + 0.02, y], [x + 0.02, y + 0.01], [x, y + 0.01], [x, y]]
        about = {"id": f"w{size * size - k}", "name": name(k), "people": 100 + 37 * (k % 7)}
        areas.append({"properties": about, "geometry": {"type": "Polygon", "coordinates": [ring]}})
        if k % 3 == (k // size) % 3:
            about = {"id": f"s{k}", "name": name(k), "beds": 2500, "today": k < 2 * size}
            point = {"type": "Point", "coordinates": [x + 0.004, y + 0.004]}
            sites.append({"properties": about, "geometry": point})
    layer("wards.geojson", areas)
    layer("sites.geojson", sites)
    spec = (
        "p: 4\nmetric: haversine\ncurrent: today\nwithin: 2\n"
        'vertices: {file: wards.geojson, name: name, weight: "L(0.8*people, 1.2*people)"}\n'
        f"sites: {{file: sites.geojson, name: name, capacity: beds}}\n{more}"
    )
    return urpm.load(write(folder, spec))
