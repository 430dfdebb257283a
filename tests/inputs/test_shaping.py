"""Shaping tables: a shaped table must give the very network that a tidy one does."""

import pickle

import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st

import urpm

TOWNS = "id,region,x,y,weight\na,South,0,0,5\nb,West,3,4,2\nc,North,6,8,7\nd,south,1,1,1\n"
MATRIX = "town,P,Q,R\na,1,2,3\nb,4,5,6\nc,7,8,9\nd,2,4,8\n"
SQUARE = "town,a,b,c,d\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nd,3,5,6,0\n"
POINTS = "metric: euclidean\nvertices: {file: towns.csv, %s}"


def weights_of(network):
    return dict(zip(network.clients.ids, network.weights.mean().tolist(), strict=True))


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ("only: [a, c]", "ac"),
        ("only: b", "b"),
        ("without: [a, c]", "bd"),
        ("only: {region: South}", "ad"),
        ("only: {Region: [south, West]}", "abd"),
        ("only: {region: South, weight: 5.0}", "a"),
        ("only: [c, {region: West}]", "bc"),
        ("without: [{region: West}, {weight: 7}]", "ad"),
        ("only: {region: South}, without: [d]", "a"),
        ("without: []", "abcd"),
    ],
)
def test_filters_keep_the_rows_that_they_name(load, keys, kept):
    header, *rows = TOWNS.splitlines()
    tidy = "\n".join([header, *(row for row in rows if row[0] in kept)])
    network = load(POINTS % keys, towns_csv=TOWNS)
    assert network.fingerprint == load(POINTS % "id: id", towns_csv=tidy).fingerprint
    assert network.notes == ()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("only: [a, z]", "`only` lists 'z', which is no id in"),
        ("only: [South]", "`only: {region: South}`"),
        ("without: {region: [West, Nrth]}", "'Nrth' is not in the column 'region'"),
        ("without: {region: Nrth}", "Did you mean 'North'?"),
        ("only: {regoin: West}", "there is no column 'regoin'"),
        ("only: {region: West, weight: 5}", "`only` matches no row"),
        ("only: [a], without: [a]", "`without` leaves no row"),
        ("only: []", "`only` is empty"),
        ("only: {weight: '>1'}", "Compare in a formula"),
        ("only: weight > 1", "Compare in a formula"),
        ("only: {region: {a: b}}", "is a mapping. Give a single value"),
    ],
)
def test_a_filter_that_matches_nothing_is_refused(refusal, keys, words):
    assert words in refusal(POINTS % keys, towns_csv=TOWNS)


@pytest.mark.parametrize("spelling", ["South.", "Sóuth", "Ｓｏｕｔｈ", "so uth"])
def test_a_cell_that_a_filter_only_just_misses_gets_a_note(load, spelling):
    network = load(POINTS % "only: {region: South}", towns_csv=TOWNS.replace("south", spelling))
    assert f"row 5, column 'region': '{spelling}' was not taken for 'South'" in network.notes[0]


def test_rows_that_are_left_out_may_hold_anything(load):
    towns = TOWNS + ",,,,15\nTotal,all,?,?,n/a\n"
    assert len(load(POINTS % "without: [Total, {id: null}]", towns_csv=towns).clients) == 4


def test_a_fault_in_a_kept_row_names_its_true_row(refusal):
    towns = TOWNS.replace("1,1,1", "1,1,many")
    assert "row 5, column 'weight'" in refusal(POINTS % "without: a", towns_csv=towns)


def test_a_filter_never_changes_how_a_number_is_read(load):
    towns = "id\tx\ty\tweight\na\t0\t0\t1,250\nb\t1\t1\t2,5\n"
    assert weights_of(load(POINTS % "without: b", towns_csv=towns)) == {"a": 1.25}


def as_pairs(matrix):
    header, *rows = [line.split(",") for line in matrix.splitlines()]
    pairs = [(row[0], *pair) for row in rows for pair in zip(header[1:], row[1:], strict=True)]
    return "from,to,length\n" + "".join(",".join(pair) + "\n" for pair in pairs)


def turned(matrix):
    columns = zip(*(line.split(",") for line in matrix.splitlines()), strict=True)
    return "".join(",".join(column) + "\n" for column in columns)


@pytest.mark.parametrize(
    ("keys", "table"),
    [("layout: matrix", MATRIX), ("layout: matrix", turned(MATRIX)), ("to: to", as_pairs(MATRIX))],
)
def test_distances_to_places_that_are_left_out_are_dropped(load, keys, table):
    network = load(
        "vertices: {file: towns.csv, only: {region: South}}\n"
        "sites: {file: sites.csv, without: Q}\n"
        f"distances: {{file: d.csv, {keys}}}",
        towns_csv=TOWNS,
        sites_csv="id\nP\nQ\nR\n",
        d_csv=table,
    )
    expected = load(
        "vertices: {a: 5, d: 1}\nsites: [P, R]\n"
        "distances: [[a, P, 1], [a, R, 3], [d, P, 2], [d, R, 8]]"
    )
    assert network.fingerprint == expected.fingerprint
    assert not [note for note in network.notes if "transposed" not in note]


def test_a_table_need_not_have_the_places_that_are_left_out(load):
    spec = "sites: {file: sites.csv, without: S}\ndistances: {file: d.csv, layout: matrix}"
    assert load(spec, sites_csv="id\nP\nS\n", d_csv=MATRIX).sites.ids == ("P",)


@pytest.mark.parametrize("layout", ["matrix", "long"])
def test_the_distances_of_a_place_that_is_left_out_may_hold_anything(load, layout):
    matrix = MATRIX.replace("7,8,9", "-5,?,0")
    table = matrix if layout == "matrix" else as_pairs(matrix)
    spec = (
        f"vertices: {{file: towns.csv, without: c}}\ndistances: {{file: d.csv, layout: {layout}}}"
    )
    assert len(load(spec, towns_csv=TOWNS, d_csv=table).distance.client) == 9


def test_distances_to_an_existing_site_that_is_left_out_are_dropped(load):
    spec = "sites: [P]\nexisting: {file: open.csv, without: R}\ndistances: {file: d.csv}"
    assert load(spec, open_csv="id\nQ\nR\n", d_csv=as_pairs(MATRIX)).sites.ids == ("P", "Q")


@pytest.mark.parametrize("day", ["2026-01-01", "2026-01-01 00:00:00", "2026-01-01T00:00"])
def test_a_day_matches_however_its_midnight_is_written(load, day):
    towns = f"id,x,y,day\na,0,0,{day}\nb,1,1,2026-01-02\n"
    assert load(POINTS % "only: {day: 2026-01-01}", towns_csv=towns).clients.ids == ("a",)


def test_a_site_that_is_left_out_is_still_a_client(load, costs):
    spec = "sites: {file: towns.csv, only: a}\ndistances: {file: d.csv, layout: matrix}"
    assert costs(load(spec, towns_csv=TOWNS, d_csv=SQUARE)) == {"a": 6}


def test_an_unknown_id_is_still_refused_beside_a_filter(refusal):
    spec = "vertices: {file: towns.csv, without: c}\ndistances: {file: d.csv, layout: matrix}"
    assert "'z' is not a vertex" in refusal(spec, towns_csv=TOWNS, d_csv=MATRIX + "z,1,1,1")


def test_a_vertex_that_is_left_out_is_no_site_by_default(load):
    spec = "vertices: {file: towns.csv, without: c}\ndistances: {file: d.csv, layout: matrix}"
    assert load(spec, towns_csv=TOWNS, d_csv=SQUARE).sites.ids == ("a", "b", "d")


def test_a_triangle_still_gives_the_way_to_a_site_that_is_no_client(load, costs):
    network = load(
        "vertices: {file: towns.csv, only: [b, d]}\nsites: {file: towns.csv, only: a}\n"
        "distances: {file: d.csv}",
        towns_csv=TOWNS,
        d_csv="from,to,length\na,b,10\na,c,20\na,d,30\nb,d,1\n",
    )
    assert costs(network) == {"a": 2 * 10 + 1 * 30}


def test_a_left_out_id_is_not_taken_for_a_kept_one_that_is_spelt_like_it(load, costs):
    spec = "vertices: {file: towns.csv, without: '7'}\ndistances: {file: d.csv}"
    network = load(spec, towns_csv="id\n007\n7\n", d_csv="from,to,length\n7,P,1\n007,P,2\n")
    assert costs(network) == {"P": 2}


@pytest.mark.parametrize(
    ("keys", "clients", "sites"),
    [
        ("without: [Total]", "abcd", "PQR"),
        ("only: [P, R], without: Total", "abcd", "PR"),
        ("only: [a, b, Q]", "ab", "Q"),
        ("only: {town: [a, c]}, without: Total", "ac", "PQR"),
    ],
)
@pytest.mark.parametrize("layout", ["matrix", "long"])
def test_ids_pick_both_ends_of_pairs(load, keys, clients, sites, layout):
    matrix = "town,P,Q,R,Total\na,1,2,3,6\nb,4,5,6,15\nc,7,8,9,24\nd,2,4,8,14\nTotal,?,?,?,?\n"
    table = matrix if layout == "matrix" else as_pairs(matrix).replace("from", "town")
    network = load(f"distances: {{file: d.csv, from: town, layout: {layout}, {keys}}}", d_csv=table)
    assert (network.clients.ids, network.sites.ids) == (tuple(clients), tuple(sites))


def test_a_column_that_filters_a_matrix_is_no_site(load):
    spec = "distances: {file: d.csv, layout: matrix, only: {year: 2026}}"
    network = load(spec, d_csv="town,year,P\na,2025,1\na,2026,2\n")
    assert (network.sites.ids, network.distance.lengths.mean().tolist()) == (("P",), [2])


def test_a_routers_reply_may_have_the_places_that_are_left_out(load, refusal, costs):
    reply = '{"code": "Ok", "durations": [[1, 2], [3, 4], [5, 6], [7, 8]]}'
    spec = "vertices: {file: towns.csv, only: [b, d]}\nsites: [P, Q]\ndistances: {file: r.json%s}"
    assert costs(load(spec % "", towns_csv=TOWNS, r_json=reply)) == {"P": 13, "Q": 16}
    assert "Put `only` under `vertices`" in refusal(spec % ", only: [a]")


def test_a_site_that_is_left_out_cannot_be_an_existing_one(refusal):
    spec = POINTS % "without: a" + "\nexisting: [a]"
    assert "`only` or `without` leaves it out" in refusal(spec, towns_csv=TOWNS)


ROADS = "from,to,length,name\na,b,1,High St\nb,c,1,Bridge\na,c,10,Ring\nc,d,1,Ring\n"


def test_routes_pass_through_a_vertex_that_is_left_out(load, costs):
    spec = "vertices: {file: towns.csv, only: [a, c]}\nedges: {file: roads.csv}"
    network = load(spec, towns_csv=TOWNS, roads_csv=ROADS)
    assert costs(network) == {"a": 7 * 2, "c": 5 * 2}
    assert network.clients.xy.tolist() == [[0, 0], [6, 8]]


@pytest.mark.parametrize(
    ("keys", "dropped"),
    [
        ("without: {name: Bridge}", ["Bridge"]),
        ("without: {from: b, to: c}", ["Bridge"]),
        ("only: {name: [Ring, High St]}", ["Bridge"]),
        ("without: [b]", ["Bridge", "High St"]),
        ("without: [b, {name: Bridge}]", ["Bridge", "High St"]),
        ("only: [a, c, d]", ["Bridge", "High St"]),
    ],
)
@pytest.mark.parametrize("bridge_length", ["1", "shut"])
def test_filters_remove_links(load, keys, dropped, bridge_length):
    roads = ROADS.replace("1,Bridge", f"{bridge_length},Bridge")
    network = load(f"edges: {{file: roads.csv, {keys}}}", roads_csv=roads)
    tidy = "\n".join(row for row in ROADS.splitlines() if row.split(",")[3] not in dropped)
    assert network.fingerprint == load("edges: {file: roads.csv}", roads_csv=tidy).fingerprint


@pytest.mark.parametrize("keys", ["without: [c]", "only: [a, b]"])
def test_a_filter_removes_a_node_that_a_graphs_file_lists(load, keys):
    graph = (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="undirected">'
        '<node id="a"/><node id="b"/><node id="c"/>'
        '<edge source="a" target="b"/><edge source="b" target="c"/></graph></graphml>'
    )
    network = load(f"edges: {{file: g.graphml, length: 1, {keys}}}", g_graphml=graph)
    assert network.clients.ids == ("a", "b")


def test_a_footer_of_links_can_be_left_out(load):
    spec = "edges: {file: roads.csv, without: {name: Total}}"
    assert load(spec, roads_csv=ROADS + ",,13,Total\n").clients.ids == tuple("abcd")


def street(name, *points):
    coordinates = [[x / 1000, y / 1000] for x, y in points]
    return (
        f'{{"type": "Feature", "properties": {{"name": "{name}", "m": 1}}, '
        f'"geometry": {{"type": "LineString", "coordinates": {coordinates}}}}}'
    )


def test_closing_a_road_never_moves_a_place(load, refusal, costs):
    streets = [street("Main", (0, 0), (1, 0)), street("Main", (1, 0), (2, 0))]
    streets.append(street("Lane", (2, 0), (2, 1)))
    layer = f'{{"type": "FeatureCollection", "features": [{", ".join(streets)}]}}'
    spec = (
        "vertices: [{id: farm, lon: 0.002, lat: 0.001}]\nsites: [{id: P, lon: 0, lat: 0}]\n"
        "edges: {file: streets.geojson, length: m, %s}"
    )
    assert costs(load(spec % "without: []", streets_geojson=layer)) == {"P": 3}
    assert costs(load(spec % "only: {name: Main}")) == {"P": 2}
    with pytest.raises(urpm.InfeasibleError, match="farm"):
        costs(load(spec % "without: {name: Lane}"))
    unsound_lane = layer.replace('"Lane", "m": 1', '"Lane", "m": "shut"')
    with pytest.raises(urpm.InfeasibleError, match="farm"):
        costs(load(spec % "without: {name: Lane}", streets_geojson=unsound_lane))
    assert "have no ids" in refusal(spec % "without: [3]")


@pytest.mark.parametrize(
    ("table", "days"),
    [
        ("without: {when: Wed}", "id,when,weight\na,Mon,1\na,Tue,3\na,Wed,99\nb,Mon,5\nb,Tue,5\n"),
        ("layout: matrix, without: Wed", "id,Mon,Tue,Wed\na,1,3,?\nb,5,5,5\n"),
        ("repeats: sum", "id,when,weight\na,Mon,1\na,Tue,1\nb,Mon,1\na,Tue,2\na,Tue,\n"),
    ],
)
def test_a_history_is_shaped_too_and_follows_the_places(load, table, days):
    spec = POINTS % "only: a" + f"\nhistory: {{weights: {{file: days.csv, {table}}}}}"
    network = load(spec, towns_csv=TOWNS, days_csv=days)
    assert network.weights.groups[0].params.ravel().tolist() == [1, 3]


def test_recorded_lengths_of_places_that_are_left_out_are_dropped(load, costs):
    spec = (
        "vertices: {file: towns.csv, only: [a, b]}\ndistances: {file: d.csv, layout: matrix}\n"
        "history: {lengths: {file: days.csv, layout: matrix}}"
    )
    days = "from,to,Mon,Tue\na,b,10,20\na,c,1,1\nc,a,1,2\n"
    network = load(spec, towns_csv=TOWNS, d_csv=SQUARE, days_csv=days)
    assert costs(network) == {"a": 2 * 1, "b": 5 * 15}


def test_rows_are_numbered_before_any_filter(load):
    network = load(POINTS % "id: row, without: [2], name: region", towns_csv=TOWNS)
    assert weights_of(network) == {"1": 5, "3": 7, "4": 1}


def test_a_column_called_row_comes_first(load):
    assert load(POINTS % "id: row", towns_csv=TOWNS.replace("id", "Row")).clients.ids[0] == "a"


@pytest.mark.parametrize("keys", ["from: row", "header: 1"])
def test_a_matrix_may_have_no_column_of_ids(load, costs, keys):
    spec = f"distances: {{file: d.csv, layout: matrix, {keys}}}"
    network = load(spec, d_csv="0,1\n1.5,2\n3,4\n")
    assert (network.clients.ids, costs(network)) == (("1", "2"), {"0": 4.5, "1": 6})
    assert any("first column" in note for note in network.notes) == (keys == "header: 1")


def test_whole_numbers_under_a_numbered_header_stay_ids_with_a_note(load):
    network = load("distances: {file: d.csv, layout: matrix, header: 1}", d_csv="0,1\n7,2\n3,4\n")
    assert network.clients.ids == ("3", "7")
    assert "`from: row`" in network.notes[0]


ORDERS = "id,x,y,product,t,m3\na,0,0,nuts,1,2\nb,3,4,nuts,2,2\na,0,0,bolts,4,3\n"


def test_the_parts_of_a_place_add_up(load):
    keys = "repeats: sum, weight: t, load: m3, capacity: 9"
    network = load(POINTS % keys, towns_csv=ORDERS)
    assert weights_of(network) == {"a": 5, "b": 2}
    assert network.capacities.loads.mean().tolist() == [5, 2]
    assert network.capacities.capacity.tolist() == [9, 9]


def test_parts_with_no_weight_are_counted(load):
    assert weights_of(load(POINTS % "repeats: sum", towns_csv=ORDERS)) == {"a": 2, "b": 1}


def test_totals_among_the_parts_get_a_note(load):
    rows = (
        "id,x,y,sex,weight\na,0,0,f,1\na,0,0,m,2\na,0,0,all,3\nb,1,1,f,5\nb,1,1,m,4\nb,1,1,all,9\n"
    )
    assert "row 4: its weight is the sum" in load(POINTS % "repeats: sum", towns_csv=rows).notes[0]
    assert load(POINTS % "repeats: sum, without: {sex: all}").notes == ()


def test_parts_are_filtered_before_they_are_added(load):
    keys = "repeats: sum, weight: t, only: {product: bolts}"
    assert weights_of(load(POINTS % keys, towns_csv=ORDERS)) == {"a": 4}


@pytest.mark.parametrize("keys", ["name: product", "capacity: t"])
def test_the_other_columns_of_parts_must_agree(refusal, keys):
    message = refusal(POINTS % f"repeats: sum, weight: t, {keys}", towns_csv=ORDERS)
    assert "row 4" in message
    assert "only weights and loads add up" in message


def test_a_repeated_id_is_offered_both_remedies(refusal):
    message = refusal(POINTS % "weight: t", towns_csv=ORDERS + "c,1,1,nuts,1,1\n")
    assert "`repeats: sum`" in message
    assert "`id: row`" in message


PLACES = "id,x,y\n007,0,0\nb,3,4\n"
CENSUS = "code,Total,x2\nz,9,1\nb,20,1\n007,10,1\n"
JOIN = "join: [{file: census.csv, id: code%s}]"


@pytest.mark.parametrize(
    ("census", "keys"),
    [
        (CENSUS, ""),
        (CENSUS.replace("007", "7.0"), ""),
        ("Census 2026;;\n;;\nCode;total;a\nb;20,0;1\n007;10;1\n;30;\n", ""),
        ("code;Total\nb;20,000\n007;10\n", ', decimal: ","'),
        ("code\tTotal\nb\t20,000\n007\t10\nz\t0,5\n", ""),
        ("code,year,Total\nb,1,5\nb,2,20\n007,2,10\nz,2,n/a\nz,2,?\n", ", only: {year: 2}"),
        ("code,Total\nb,5\n007,10\nb,15\n", ", repeats: sum"),
        ("code,All people\nb,20\n007,10\n", ", rename: {all people: Total}"),
    ],
)
def test_a_joined_table_is_read_by_its_own_rules(load, census, keys):
    spec = POINTS % f'decimal: ".", weight: Total, {JOIN % keys}'
    network = load(spec, towns_csv=PLACES, census_csv=census)
    assert weights_of(network) == {"007": 10, "b": 20}
    assert pickle.loads(pickle.dumps(network)).clients.number_column("total").tolist() == [10, 20]


@pytest.mark.parametrize(
    ("census", "keys", "words"),
    [
        ("code,Total\nB,1\n007,1\n", "", "towns.csv, row 3, column 'id': 'b' has no row in"),
        ("code,Total\nB,1\n007,1\n", "", "Did you mean 'B'?"),
        ("code,Total\nu,1\nv,1\n", "", "Name the right column with `id:`"),
        (CENSUS + "b,1,1\n", "", "row 5, column 'code': the id 'b' is repeated"),
        (CENSUS.replace("20", "lots"), "", "census.csv, row 3, column 'Total': 'lots'"),
        (CENSUS.replace("x2", "x"), "", "`rename: {x: other}`"),
        (CENSUS, ", rename: {Totl: people}", "Did you mean 'Total'?"),
        (CENSUS, ", rename: [Total]", "`rename` must map"),
        (CENSUS, ", join: []", "'join' is not a key of a table under `join`"),
        (CENSUS, ", weight: x2", "`weight` is given twice"),
        (CENSUS + "b,1,2\n", ", repeats: sum, name: x2", "Only weights and loads add up"),
        (CENSUS + "b,,1\n", ", repeats: sum", "row 5, column 'Total': '' is empty"),
    ],
)
def test_a_join_that_does_not_fit_is_refused(refusal, census, keys, words):
    spec = POINTS % f"weight: Total, {JOIN % keys}"
    assert words in refusal(spec, towns_csv=PLACES, census_csv=census)


def test_a_shared_column_name_is_no_fault_until_it_is_used(load):
    spec = POINTS % f"{JOIN % ', weight: Total'}"
    network = load(spec, towns_csv="id,x,y,x2\nb,0,0,1\n", census_csv=CENSUS)
    assert weights_of(network) == {"b": 20}
    assert [columns for _, columns in network.unused_columns] == [("x2",), ("x2",)]


def test_only_a_place_that_is_kept_needs_a_row(load, refusal):
    files = {"towns_csv": PLACES + "q,1,1\n", "census_csv": CENSUS}
    assert len(load(POINTS % f"without: q, {JOIN % ''}", **files).clients) == 2
    # Nothing says whether q would pass a filter on a joined column.
    for row_filter in ("only: {Total: 20}", "without: {Total: 10}"):
        assert "'q' has no row" in refusal(POINTS % f"{row_filter}, {JOIN % ''}")


def test_a_joined_weight_counts_once_for_all_the_parts(load):
    spec = POINTS % f"repeats: sum, weight: Total, {JOIN % ''}"
    network = load(spec, towns_csv=ORDERS, census_csv="code,Total\na,10\nb,20\n")
    assert weights_of(network) == {"a": 10, "b": 20}


def test_a_table_may_be_joined_to_its_own_sums(load):
    join = "join: {file: towns.csv, repeats: sum, rename: {t: sum, x: x2, y: y2}}"
    network = load(POINTS % f"repeats: sum, weight: sum, {join}", towns_csv=ORDERS)
    assert weights_of(network) == {"a": 5, "b": 2}


def test_a_product_of_summed_columns_is_refused(load, refusal):
    spec = POINTS % f"without: '007', weight: Total * %s, {JOIN % ', repeats: sum'}"
    files = {"towns_csv": PLACES, "census_csv": CENSUS + "b,5,3\n007,,\n"}
    assert "Make that the section's own `file`" in refusal(spec % "x2", **files)
    assert weights_of(load(spec % "x")) == {"b": 75}


def test_a_joined_layer_gives_coordinates_and_outlines(load):
    def area(name, x):
        ring = [[x, 50], [x + 2, 50], [x + 2, 52], [x, 52], [x, 50]]
        return (
            f'{{"type": "Feature", "properties": {{"id": "{name}"}}, '
            f'"geometry": {{"type": "Polygon", "coordinates": [{ring}]}}}}'
        )

    layer = f'{{"type": "FeatureCollection", "features": [{area("b", 4)}, {area("a", 0)}]}}'
    spec = "metric: haversine\nvertices: {file: towns.csv, join: {file: areas.geojson}}"
    network = load(spec, towns_csv="id,weight\na,1\nb,2\n", areas_geojson=layer)
    assert network.clients.xy[:, 0] == pytest.approx([1, 5])
    assert network.outlines.xy[network.outlines.client == 1][0].tolist() == [4, 50]


def test_no_output_may_replace_a_joined_file(load, tmp_path):
    network = load(POINTS % (JOIN % ""), towns_csv=PLACES, census_csv=CENSUS)
    with pytest.raises(urpm.InputError, match="also an input"):
        urpm.export(urpm.solve(network, 1), tmp_path / "census.csv")


@pytest.mark.slow
@given(st.data())
def test_shaping_gives_what_plain_python_does(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("shaping")
    order = st.tuples(st.sampled_from("abcde"), st.sampled_from("uv"), st.integers(0, 99))
    orders = data.draw(st.lists(order, min_size=1, max_size=12))
    regions = {
        town: data.draw(st.sampled_from("NS")) for town in data.draw(st.permutations("abcdef"))
    }
    first_town, product, _ = orders[0]
    expected = {}
    for town, ordered, tonnes in orders:
        if ordered == product and regions[town] == regions[first_town]:
            expected[town] = expected.get(town, 0) + tonnes
    write(folder, "id,item,t\n" + "".join(f"{a},{b},{c}\n" for a, b, c in orders), "orders.csv")
    rows = "".join(f"{town};{region};{ord(town)},5;0\n" for town, region in regions.items())
    write(folder, "code;region;x;y\n" + rows, "towns.csv")
    spec = (
        "metric: euclidean\nvertices: {file: orders.csv, weight: t, repeats: sum, "
        f"join: {{file: towns.csv, id: code}}, only: {{item: {product}, "
        f"region: {regions[first_town]}}}}}"
    )
    network = urpm.load(write(folder, spec))
    assert weights_of(network) == expected
    assert network.clients.xy[:, 0].tolist() == [ord(town) + 0.5 for town in sorted(expected)]
