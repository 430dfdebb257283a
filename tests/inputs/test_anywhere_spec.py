"""`sites: anywhere` is read in each of its forms, and what has no meaning with it is refused."""

import pytest
from anywhere_helpers import spec_of
from helpers import run, run_json, write

import urpm

TOWNS = "id,name,x,y,rent\na,Ash,0,0,5\ne,Elm,10,0,5\no,Oakley,5,6,9\n"
SPEC = "p: 1\nmetric: euclidean\nvertices: {file: towns.csv, name: name}\nsites: anywhere\n"
TRIANGLE = [[0, 0], [10, 0], [5, 6]]


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, TOWNS, "towns.csv")
    write(tmp_path, "id,x,y,current\nD1,1,1,yes\nD2,9,9,no\n", "depots.csv")
    return tmp_path


def test_a_site_has_the_nearest_clients_id_in_its_id_and_its_name_in_its_name(folder):
    answer = run_json("solve", write(folder, SPEC + "units: {distance: miles}"))
    assert answer["site_names"] == {"3.1 miles from o": "3.1 miles from Oakley"}


def test_a_name_that_is_taken_gets_a_number():
    spec = spec_of(TRIANGLE, p=1)
    spec["vertices"][0]["id"] = "3.1 from c2"
    assert urpm.solve(urpm.from_spec(spec)).plans[0].sites == ("3.1 from c2 (2)",)


def test_check_says_anywhere_and_the_fingerprint_differs(folder):
    path = write(folder, SPEC)
    assert run_json("check", path)["sites"] == "anywhere"
    on_vertices = write(folder, SPEC.replace("sites: anywhere", ""), "other.yaml")
    assert urpm.load(path).fingerprint != urpm.load(on_vertices).fingerprint


def test_every_form_of_an_opening_cost_gives_one_network(folder):
    specs = [
        SPEC + "opening_cost: 5",
        SPEC.replace("name: name", "opening_cost: 5"),
        SPEC.replace("anywhere", "{anywhere: true, opening_cost: 5}"),
        SPEC.replace("anywhere", "{anywhere: yes, opening_cost: rent / 2}\nparameters: {rent: 10}"),
    ]
    networks = [urpm.load(write(folder, spec)) for spec in specs]
    networks.append(
        urpm.from_arrays(points=TRIANGLE, clients=list("aeo"), sites="anywhere", opening_cost=5)
    )
    assert len({network.fingerprint for network in networks}) == 1


def test_todays_and_existing_sites_may_stand_at_points_of_their_own(folder):
    spec = SPEC.replace("anywhere", "{anywhere: true, opening_cost: 3}")
    spec += "current: {file: depots.csv}\nexisting: [{id: Old, x: 11, y: 0}]\n"
    answer = run_json("solve", write(folder, spec), "-p", 2)
    assert set(answer["current"]["sites"]) == {"D1", "Old"}
    assert answer["current"]["expected_cost"] == pytest.approx(3 + 2**0.5 + 1 + 41**0.5)
    assert answer["site_coordinates"]["Old"] == [11, 0]
    assert answer["plans"][0]["expected_cost"] == pytest.approx(3 + 1 + 61**0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("metric: euclidean", "", "line 4: sites anywhere need a `metric`"),
        ("metric: euclidean", "edges: [[a, e, 1], [e, o, 1]]", "in place of `edges`"),
        ("metric: euclidean", "distances: [[a, e, 1]]", "in place of `distances`"),
        ("euclidean", "floor", "Use euclidean"),
        ("name: name", "opening_cost: rent", "differs from place to place"),
        ("name: name", "opening_cost: 'U(1, 2)'", "is a distribution"),
        ("name: name", "capacity: 5", "line 3: `capacity` cannot go with sites anywhere"),
        ("name: name", "min_load: 1", "`min_load` cannot go"),
        ("name: name", "unit_cost: 1", "belongs in `cost`"),
        ("name: name}", "closing_cost: 1}\ncurrent: [a]", "`closing_cost` cannot go"),
        ("p: 1", "supply: {from: [a]}", "line 1: `supply` cannot go"),
        ("p: 1", "rules: [{apart: 3}]", "line 1: `rules` cannot go"),
        ("p: 1", "split: true", "`split` cannot go"),
        ("p: 1", "p: least\nmax_distance: 3", "`p` is least"),
        ("p: 1", "p: 1\nmax_distance: least", "`max_distance` is least"),
        ("p: 1", "p: auto", "{anywhere: true, opening_cost: 500}"),
        ("p: 1", "p: 4", "has 3 places"),
        ("anywhere", "{anywhere: true, opening_cost: 4}\nopening_cost: 4", "Keep one"),
        ("p: 1", "existing: [{id: a, x: 7, y: 7}]", "give it an id of its own"),
        ("p: 1", "current: [{id: e, x: 7, y: 7}]", "has the id of the client at"),
        ("p: 1", "current: [{id: e, x: 7, y: 7}]", "an id of its own, such as 'e depot'"),
        ("p: 1", "existing: [{id: z, x: 7, y: 7, capacity: 3}]", "`capacity` cannot go"),
        ("anywhere", "anywere", "anywhere"),
        ("anywhere", "{anywhere: false}", "`anywhere` is false"),
        ("anywhere", "{anywhere: true, file: towns.csv}", "have no table"),
        ("anywhere", "{anywhere: true, opening_cost: -1}", "one number of 0 or more"),
    ],
)
def test_what_has_no_meaning_is_refused(folder, old, new, message):
    ended = run("solve", write(folder, SPEC.replace(old, new)))
    assert ended.exit_code == 2 and message in " ".join(ended.stderr.split())


@pytest.mark.parametrize(
    "flag", ["--criterion=tail:0.9", "--gap=0.1", "--ideal-gap=0", "--solver=mip"]
)
def test_an_option_that_would_be_ignored_is_refused(folder, flag):
    ended = run("solve", write(folder, SPEC), flag)
    assert ended.exit_code == 2 and flag.split("=")[0] in ended.stderr


@pytest.mark.parametrize(("kind", "point"), [("EUC_2D", [10.3, 20.45]), ("GEO", [20.75, 10.5])])
def test_a_tsplib_file_is_a_table_of_places(tmp_path, kind, point):
    write(tmp_path, f"EDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 10.3 20.45\nEOF", "a.tsp")
    network = urpm.from_spec(
        {"vertices": {"file": "a.tsp"}, "metric": "euclidean"}, folder=tmp_path
    )
    assert network.clients.xy[0] == pytest.approx(point)
    assert network.geographic == (kind == "GEO")


def test_no_note_advises_a_column_that_would_be_refused(folder):
    header = "id,x,y,Rent,Capacity,Unit cost,Closing cost,Min load\n"
    write(folder, header + "a,0,0,5,6,7,8,1\nb,9,9,6,7,8,9,2\n", "towns.csv")
    write(folder, header + "D1,1,1,5,6,7,8,1\n", "depots.csv")
    spec = "p: 1\nmetric: euclidean\nvertices: {file: towns.csv, weight: 1}\n"
    assert len(urpm.load(write(folder, spec)).notes) == 5
    spec += "sites: anywhere\nopening_cost: 100\ncurrent: {file: depots.csv}\n"
    network = urpm.load(write(folder, spec))
    assert not network.notes
    assert all("Rent" in columns for _, columns in network.unused_columns)


@pytest.mark.parametrize("keyword", ["existing", "current"])
def test_from_arrays_sends_a_site_with_coordinates_to_from_spec(keyword):
    located = {keyword: [{"id": "o", "x": 40, "y": 40}]}
    with pytest.raises(urpm.InputError, match=f"{keyword} holds a mapping.*from_spec"):
        urpm.from_arrays(points=TRIANGLE, sites="anywhere", **located)
