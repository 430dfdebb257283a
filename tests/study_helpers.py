"""Small studies whose answers can be worked out by hand."""

import json

from helpers import write

import urpm

POSITIONS = {"Ash": 0, "Birch": 2, "Cedar": 10, "Damson": 13, "Elm": 30}
PEOPLE = {"Ash": 30, "Birch": 10, "Cedar": 40, "Damson": 10, "Elm": 10}


def valley(folder, more="p: 2\ncurrent: [Ash, Damson, Elm]"):
    """Write a study of five villages on a line, and return the path of its spec.

    `more` is the rest of the spec. With p = 2, Ash and Cedar serve all at 20 + 30 + 200 = 250.
    """
    rows = "".join(f"{name},{x},0,{PEOPLE[name]}\n" for name, x in POSITIONS.items())
    write(folder, "id,x,y,people\n" + rows, "villages.csv")
    spec = (
        "title: Clinics in the valley\nunits: {demand: patients, distance: minutes}\nwithin: 5\n"
        f"metric: euclidean\nvertices: {{file: villages.csv, weight: people}}\n{more}\n"
    )
    return write(folder, spec)


def wards(folder, name, size=6, more=""):
    """Return the network of a `size` × `size` grid of wards, with a site in every third.

    `name(k)` names the kth ward and its site, and `more` is added to the spec.
    """
    areas = []
    sites = []
    for k in range(size * size):
        row, column = divmod(k, size)
        x = 0.02 * column
        y = 50 + 0.01 * row
        ring = [[x, y], [x + 0.02, y], [x + 0.02, y + 0.01], [x, y + 0.01], [x, y]]
        ward = {"id": f"w{size * size - k}", "name": name(k), "people": 100 + 37 * (k % 7)}
        areas.append({"properties": ward, "geometry": {"type": "Polygon", "coordinates": [ring]}})
        if k % 3 == row % 3:
            site = {"id": f"s{k}", "name": name(k), "beds": 2500, "today": k < 2 * size}
            point = {"type": "Point", "coordinates": [x + 0.004, y + 0.004]}
            sites.append({"properties": site, "geometry": point})
    _write_geojson(folder, areas, "wards.geojson")
    _write_geojson(folder, sites, "sites.geojson")
    spec = (
        "p: 4\nmetric: haversine\ncurrent: today\nwithin: 2\n"
        'vertices: {file: wards.geojson, name: name, weight: "L(0.8*people, 1.2*people)"}\n'
        f"sites: {{file: sites.geojson, name: name, capacity: beds}}\n{more}"
    )
    return urpm.load(write(folder, spec))


def _write_geojson(folder, features, name):
    write(folder, json.dumps({"type": "FeatureCollection", "features": features}), name)
