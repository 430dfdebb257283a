"""A made-up town as an OpenStreetMap extract, of any size.

The town is a square grid of streets. In OpenStreetMap's terms, a *node* is a point, and a *way* is
a line through some nodes, with tags that say what kind of road it is.
"""

import math

import numpy as np
import osmium

SEED = 0
WEST = 10.0  # degrees of longitude
SOUTH = 50.0  # degrees of latitude
BLOCK_METRES = 120
METRES_PER_DEGREE = 111_200  # of latitude
BENDS = 3  # plain nodes between two junctions
STEPS_PER_BLOCK = BENDS + 1
NODES_PER_BLOCK = 2 * BENDS + 1  # one junction, and the bends of two of the four sides
BLOCKS_PER_WAY = 2  # so that a way has about as many nodes as a real one
WOBBLE = 0.04  # how far a node may stray from the grid, in blocks
FIRST_ID = 5_000_000_000  # real ids need more than 32 bits
MAIN_ROADS = (
    (32, {"highway": "primary", "maxspeed": "60"}),
    (16, {"highway": "secondary", "maxspeed": "50"}),
    (8, {"highway": "tertiary", "maxspeed": "DE:urban"}),
)
"""Pairs (n, tags), which say that every nth street has those tags. The first that fits counts."""
SIDE_STREETS = (
    (0.62, {"highway": "residential"}),
    (0.10, {"highway": "residential", "maxspeed": "30"}),
    (0.08, {"highway": "residential", "oneway": "yes"}),
    (0.07, {"highway": "residential", "oneway": "-1"}),
    (0.05, {"highway": "service"}),
    (0.04, {"highway": "living_street"}),
    (0.04, {"highway": "footway"}),
)
"""Pairs (share, tags), from which each way of the other streets is drawn."""


def write_extract(path, nodes):
    """Write a town of about that many nodes, and return its west, south, east and north."""
    random = np.random.default_rng(SEED)
    blocks_per_side = max(1, round(math.sqrt(nodes / NODES_PER_BLOCK) - 0.5))
    # Lay a fine lattice over the town. Some of its lines are streets, and only they have nodes.
    is_street = np.arange(blocks_per_side * STEPS_PER_BLOCK + 1) % STEPS_PER_BLOCK == 0
    has_node = is_street[:, None] | is_street
    node_ids = FIRST_ID + np.cumsum(has_node).reshape(has_node.shape)
    lon_lat = _locate_nodes(has_node, random)

    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        for node_id, location in zip(node_ids[has_node].tolist(), lon_lat.tolist(), strict=True):
            writer.add_node(osmium.osm.mutable.Node(id=node_id, location=tuple(location)))
        way_id = 0
        for parallel_streets in (node_ids[is_street], node_ids.T[is_street]):
            for way_nodes, tags in _cut_into_ways(parallel_streets, random):
                way_id += 1
                writer.add_way(osmium.osm.mutable.Way(id=way_id, nodes=way_nodes, tags=tags))
    return (*lon_lat.min(axis=0).tolist(), *lon_lat.max(axis=0).tolist())


def _locate_nodes(has_node, random):
    """Return the longitude and latitude of each node of the lattice, moved a little at random."""
    in_blocks = np.argwhere(has_node) / STEPS_PER_BLOCK
    metres = BLOCK_METRES * (in_blocks + random.uniform(-WOBBLE, WOBBLE, in_blocks.shape))
    degrees = metres / METRES_PER_DEGREE / (math.cos(math.radians(SOUTH)), 1)
    return np.add((WEST, SOUTH), degrees).round(7)  # OpenStreetMap keeps seven decimals


def _cut_into_ways(streets, random):
    """Yield the node ids and the tags of each way. `streets` has a row of node ids for each."""
    shares, side_street_tags = zip(*SIDE_STREETS, strict=True)
    steps_per_way = BLOCKS_PER_WAY * STEPS_PER_BLOCK
    for street_number, street in enumerate(streets.tolist()):
        main_road_tags = next((tags for nth, tags in MAIN_ROADS if street_number % nth == 0), None)
        starts = range(0, len(street) - 1, steps_per_way)
        kinds = random.choice(len(shares), len(starts), p=shares)
        for start, kind in zip(starts, kinds, strict=True):
            way_nodes = street[start : start + steps_per_way + 1]
            yield way_nodes, main_road_tags or side_street_tags[kind]
