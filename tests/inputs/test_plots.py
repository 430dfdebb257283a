"""Sites that share one id in a table of distances, by their `node`."""

import json

import numpy as np
import pytest

SIZES = "id,plot,size\nq big,Q,big\np small,P,small\nq small,Q,small\nR,,small\n"
LONG = "from,to,length\na,P,1\na,Q,2\na,R,3\nb,P,4\nb,Q,5\n"
TABLE = [[1, 2, 2, 3], [4, 5, 5, np.inf]]
TOWNS = "vertices: [a, b]\n"
SITES = "sites: {file: sizes.csv, node: plot}\n"


def mean_table(network):
    pairs = network.distance
    assert (np.diff(pairs.client * len(network.sites) + pairs.site) > 0).all()
    table = np.full((len(network.clients), len(network.sites)), np.inf)
    table[pairs.client, pairs.site] = pairs.lengths.mean()[pairs.value]
    return table.tolist()


@pytest.mark.parametrize(
    ("distances", "table"),
    [
        ("{file: od.csv}", LONG),
        ("{file: od.csv, layout: matrix}", "id,Q,P,R,spare\nb,5,4,,9\na,2,1,3,9\n"),
        ("{file: od.csv, layout: matrix}", "id,a,b\nP,1,4\nQ,2,5\nR,3,\n"),
        ("{file: od.csv, from: to, to: from}\ntravel: from_site", LONG),
        ("[[a, P, 1], [a, Q, 2], [a, R, 3], [b, P, 4], [Q, b, 5]]", ""),
    ],
)
def test_each_site_has_the_distances_of_its_plot(load, distances, table):
    network = load(f"{TOWNS}{SITES}distances: {distances}", sizes_csv=SIZES, od_csv=table)
    assert network.sites.ids == ("p small", "q big", "q small", "R")
    assert mean_table(network) == TABLE


def test_sites_on_one_plot_share_each_draw(load):
    spec = f"{TOWNS}{SITES}distances: {{file: od.csv, length: 'U(length, 2*length)'}}"
    pairs = load(spec, sizes_csv=SIZES, od_csv=LONG).distance
    assert pairs.lengths.size == 5
    assert pairs.value[pairs.site == 1].tolist() == pairs.value[pairs.site == 2].tolist()


def test_a_history_knows_the_plots(load):
    spec = f"{TOWNS}{SITES}distances: {{file: od.csv}}\nhistory: {{lengths: {{file: days.csv}}}}"
    days = "when,from,to,length\nMon,b,Q,10\nTue,b,Q,20\n"
    network = load(spec, sizes_csv=SIZES, od_csv=LONG, days_csv=days)
    assert mean_table(network)[1] == [4, 15, 15, np.inf]


def test_a_routers_reply_has_a_column_for_each_plot(load):
    reply = json.dumps({"code": "Ok", "distances": [[2, 1, 3], [5, 4, None]]})
    network = load(f"{TOWNS}{SITES}distances: {{file: od.json}}", sizes_csv=SIZES, od_json=reply)
    assert mean_table(network) == TABLE


def test_a_plot_is_dropped_only_with_its_last_site(load):
    sites = "sites: {file: sizes.csv, node: plot, only: {size: big}}\n"
    network = load(f"{TOWNS}{sites}distances: {{file: od.csv}}", sizes_csv=SIZES, od_csv=LONG)
    assert mean_table(network) == [[2], [5]]


def test_an_existing_site_may_stand_on_a_plot(load):
    network = load(
        f"{TOWNS}sites: [P, Q]\ndistances: {{file: od.csv}}\n"
        "existing: [{id: old, node: Q}, {id: older, node: R}]",
        od_csv=LONG,
    )
    assert network.existing == (0, 1)
    assert mean_table(network) == [[2, 3, 1, 2], [5, np.inf, 4, 5]]


@pytest.mark.parametrize(
    "sites", ["[{id: s1, node: b}, {id: s2, node: b}]", "{file: s.csv, node: at}"]
)
def test_sites_at_a_client_are_drawn_there_and_are_no_distance_apart(load, sites):
    network = load(
        "vertices: [{id: a, x: 0, y: 0}, {id: b, x: 3, y: 4}]\nrules: {apart: 1}\n"
        f"sites: {sites}\ndistances: [[a, b, 5], [b, b, 0]]",
        s_csv="id,at\ns1,b\ns2,b\n",
    )
    assert network.sites.xy.tolist() == [[3, 4], [3, 4]]
    assert network.plan_rules[0].client_at_site.tolist() == [1, 1]


def test_a_node_that_the_table_lacks_is_refused(refusal):
    spec = f"{TOWNS}{SITES}distances: {{file: od.csv}}"
    message = refusal(spec, sizes_csv=SIZES + "q huge,QQ,huge\n", od_csv=LONG)
    assert "row 6, column 'plot': the `node` 'QQ' is not in the distances" in message


def test_clients_have_no_node_in_a_table(refusal):
    assert "under `sites`" in refusal("vertices: [{id: a, node: b}]\ndistances: [[a, b, 1]]")
