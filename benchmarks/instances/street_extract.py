"""A made-up town as an OpenStreetMap extract, of any size."""

import math

import numpy as np
import osmium

SEED = 0
CORNER = (10.0, 50.0)  # longitude and latitude of the south-west
BLOCK_METRES = 120
METRES_PER_DEGREE = 111_200
BENDS = 3  # plain nodes between two junctions
BLOCKS_PER_WAY = 2  # so that a way has about as many nodes as a real one
WOBBLE = 0.04  # how far a node may stray from the grid, in blocks
FIRST_ID = 5_000_000_000  # real ids need more than 32 bits
MAIN_ROADS = ((32, "primary", "60"), (16, "secondary", "50"), (8, "tertiary", "DE:urban"))
"""Every so many streets, one is of this class, with this limit."""
SIDE_STREETS = (
    (0.62, {"highway": "residential"}),
    (0.10, {"highway": "residential", "maxspeed": "30"}),
    (0.08, {"highway": "residential", "oneway": "yes"}),
    (0.07, {"highway": "residential", "oneway": "-1"}),
    (0.05, {"highway": "service"}),
    (0.04, {"highway": "living_street"}),
    (0.04, {"highway": "footway"}),
)
"""The other ways, each kind with its share."""


def write_extract(path, nodes):
    """Writes a grid of about that many nodes, and returns its west, south, east and north."""
    random = np.random.default_rng(SEED)
    stride = BENDS + 1
    blocks = max(1, round(math.sqrt(nodes / (2 * BENDS + 1)) - 0.5))
    on_street = np.arange(blocks * stride + 1) % stride == 0
    has_node = on_street[:, None] | on_street
    ids = FIRST_ID + np.cumsum(has_node).reshape(has_node.shape)
    grid = np.argwhere(has_node) / stride
    metres = BLOCK_METRES * (grid + random.uniform(-WOBBLE, WOBBLE, grid.shape))
    degrees = metres / METRES_PER_DEGREE / (math.cos(math.radians(CORNER[1])), 1)
    points = (CORNER + degrees).round(7)
    shares, kinds = zip(*SIDE_STREETS, strict=True)
    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        for number, point in zip(ids[has_node].tolist(), points.tolist(), strict=True):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=tuple(point)))
        number, span = 0, BLOCKS_PER_WAY * stride
        for streets in (ids[on_street], ids.T[on_street]):
            for k, street in enumerate(streets.tolist()):
                main = [{"highway": c, "maxspeed": s} for n, c, s in MAIN_ROADS if k % n == 0]
                starts = range(0, len(street) - 1, span)
                drawn = random.choice(len(kinds), len(starts), p=shares)
                for start, kind in zip(starts, drawn, strict=True):
                    number += 1
                    tags = main[0] if main else kinds[kind]
                    refs = street[start : start + span + 1]
                    writer.add_way(osmium.osm.mutable.Way(id=number, nodes=refs, tags=tags))
    return (*points.min(axis=0).tolist(), *points.max(axis=0).tolist())
