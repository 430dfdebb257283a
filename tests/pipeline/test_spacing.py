"""The constraints of `apart`, against every plan of small networks."""

from itertools import combinations, product

import numpy as np
import pytest
from helpers import write

import urpm
from urpm.distances import near_sites
from urpm.pipeline.rules.spacing import least_spacing, spacing_constraints

SIZE = 9
IDS = [f"v{k}" for k in range(SIZE)]


def _on_coordinates(random, metric):
    xy = random.integers(0, 7, (SIZE, 2))
    offset = np.abs(xy[:, None] - xy)
    line = np.hypot(offset[..., 0], offset[..., 1])
    lon, lat = np.radians(xy.T / 100)
    half_chord = np.sin((lat[:, None] - lat) / 2) ** 2
    half_chord += np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    arc = 2 * 6371.0088 * np.arcsin(np.sqrt(half_chord))
    table = {"euclidean": line, "manhattan": offset.sum(2), "floor": line // 1, "haversine": arc}
    points = xy / 100 if metric == "haversine" else xy
    vertices = [{"id": name, "x": x, "y": y} for name, (x, y) in zip(IDS, points, strict=True)]
    return {"vertices": vertices, "metric": metric}, table[metric].astype(float)


def _on_graph(random, directed):
    table = np.where(np.eye(SIZE), 0.0, np.inf)
    edges = []
    for tail, head in random.integers(0, SIZE, (12, 2)):
        length = int(random.integers(0, 5))
        if tail != head:
            edges.append([IDS[tail], IDS[head], f"U({length - 1}, {length + 1})" if length else 0])
            for ends in [(tail, head)] if directed else [(tail, head), (head, tail)]:
                table[ends] = min(table[ends], length)
    for via in range(SIZE):
        table = np.minimum(table, table[:, [via]] + table[[via]])
    return {"vertices": IDS, "edges": edges, "directed": directed}, table


def _in_table(random, _):
    table = random.integers(1, 9, (SIZE, SIZE)).astype(float)
    table[random.random((SIZE, SIZE)) < 0.3] = np.inf
    np.fill_diagonal(table, 0)
    rows = [[IDS[i], IDS[j], table[i, j]] for i, j in np.argwhere(np.isfinite(table))]
    return {"vertices": IDS, "distances": rows, "directed": True}, table


@pytest.mark.parametrize(
    ("make", "variant"),
    [
        *((_on_coordinates, name) for name in ("euclidean", "manhattan", "floor", "haversine")),
        (_on_graph, False),
        (_on_graph, True),
        (_in_table, None),
    ],
)
def test_constraints_allow_just_the_plans_whose_sites_are_apart(make, variant, monkeypatch):
    monkeypatch.setattr(near_sites, "_MOST_SOURCES_AT_ONCE", 4)
    monkeypatch.setattr(near_sites, "_MOST_CELLS_AT_ONCE", 10)
    plans = np.array(list(product([0, 1], repeat=SIZE)))
    for seed in range(7):
        random = np.random.default_rng(seed)
        spec, table = make(random, variant)
        existing = random.choice(SIZE, seed % 4, replace=False)
        spec |= {"rules": [{"apart": seed}], "existing": [IDS[k] for k in existing] or None}
        network = urpm.from_spec(spec)
        (spacing,) = network.plan_rules
        table = np.minimum(table, table.T)
        table[np.ix_(existing, existing)] = np.inf
        np.fill_diagonal(table, np.inf)

        matrix, high = spacing_constraints(network, spacing)
        is_allowed = (plans @ matrix.toarray().T <= high).all(axis=1)
        conflicts = np.einsum("pj,jk,pk->p", plans, (table < seed).astype(int), plans)
        assert (is_allowed == (conflicts == 0)).all()
        assert len(high) <= 2 * SIZE
        for size in (1, 2, 4):
            sites = random.choice(SIZE, size, replace=False)
            least = min((table[pair] for pair in combinations(sites, 2)), default=np.inf)
            expected = pytest.approx(least if least < np.inf else np.nan, nan_ok=True)
            assert least_spacing(network, spacing, sites) == expected


def test_sites_that_all_conflict_share_one_row():
    vertices = [{"id": k, "x": k, "y": 0} for k in range(30)]
    network = urpm.from_spec({"vertices": vertices, "metric": "euclidean", "rules": {"apart": 99}})
    matrix, high = spacing_constraints(network, network.plan_rules[0])
    assert matrix.toarray().tolist() == [[1] * 30]
    assert high.tolist() == [1]


def test_rounding_does_not_make_sites_too_near():
    edges = [["a", "b", 0.1], ["b", "c", 0.7]]  # whose sum is a hair below 0.8
    network = urpm.from_spec({"edges": edges, "sites": ["a", "c"], "rules": {"apart": 0.8}})
    matrix, _ = spacing_constraints(network, network.plan_rules[0])
    assert matrix.shape == (0, 2)


@pytest.mark.parametrize("travel", ["to_site", "from_site"])
def test_routes_between_zones_pass_through_no_other_zone(tmp_path, travel):
    links = [(1, 2, 1), (2, 3, 1), (1, 4, 3), (4, 3, 4)]
    header = "<NUMBER OF ZONES> 3\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 4\n<END OF METADATA>\n"
    rows = "".join(f"{tail} {head} 9 {length} {length} ;\n" for tail, head, length in links)
    columns = "~ init_node term_node capacity length free_flow_time ;\n"
    write(tmp_path, header + columns + rows, "a_net.tntp")
    spec = {"edges": {"file": "a_net.tntp"}, "travel": travel, "rules": {"apart": 2}}
    network = urpm.from_spec(spec, folder=tmp_path)
    assert least_spacing(network, network.plan_rules[0], np.array([0, 2])) == 7
    assert least_spacing(network, network.plan_rules[0], np.array([0, 1, 2])) == 1
