"""Drafted specs, against costs worked out here from the numbers that went into the files."""

import csv
import itertools
import json
import re

import numpy as np
import openpyxl
import pytest
import yaml

import urpm
from urpm.drafting.draft import draft_spec
from urpm.model.errors import InputError

RANDOM = np.random.default_rng(5)
TOWNS = ["Ash", "Birch", "Cedar", "Dale", "Elm", "Fir", "Gorse"]
SHOPS = ["North", "South", "East", "West"]
PEOPLE = RANDOM.permutation(np.arange(11, 90))[:7]
MINUTES = RANDOM.permutation(np.arange(5, 99))[:28].reshape(7, 4)
PAIRS = list(itertools.product(range(7), range(4)))
TOWN_XY, SHOP_XY = (RANDOM.random((n, 2)).round(4) / 10 + (-1.5, 52.4) for n in (7, 4))


def least_cost(weights=PEOPLE, lengths=MINUTES, p=2, kept=()):
    """Return the least cost of any p sites that include the `kept` ones, by trying them all."""
    plans = itertools.combinations(range(lengths.shape[1]), p)
    return min(weights @ lengths[:, plan].min(axis=1) for plan in plans if {*kept} <= {*plan})


def write(folder, files):
    for name, rows in files.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return [folder / name for name in files]


def draft(folder, files, more=()):
    """Write these CSV files, and draft from them and the paths in `more` a net.yaml that loads."""
    drafted = draft_spec([*write(folder, files), *more], folder / "net.yaml")
    (folder / "net.yaml").write_text(drafted.text, encoding="utf-8")
    assert drafted.fault is None
    return drafted


def spec_keys(drafted):
    return yaml.load(drafted.text, yaml.BaseLoader)


def solved_cost(folder, p=2):
    return urpm.solve(folder / "net.yaml", p, ideal=False).to_dict()["plans"][0]["expected_cost"]


def take_alternative(folder, line):
    """Put a commented line in force, in place of the one above it that has its key."""
    lines = (folder / "net.yaml").read_text().split("\n")
    offered = [text.strip() for text in lines].index(f"# {line}")
    key = line.split(":")[0]
    in_force = max(k for k in range(offered) if lines[k].strip().startswith(f"{key}:"))
    lines[offered] = lines[offered].replace("# ", "", 1)
    lines[in_force] = ""
    (folder / "net.yaml").write_text("\n".join(lines))


def towns(ids=TOWNS, header=("town", "pop")):
    return [header, *zip(ids, PEOPLE, strict=True)]


def pairs(header=("from", "to", "minutes"), near=TOWNS, far=SHOPS):
    return [header, *([near[i], far[j], MINUTES[i, j]] for i, j in PAIRS)]


def matrix(corner, rows, columns, body):
    return [[corner, *columns], *([name, *row] for name, row in zip(rows, body, strict=True))]


def listed(header, ids):
    return [[header], *([name] for name in ids)]


def table_of(header, *columns):
    return [header, *zip(*columns, strict=True)]


ONE_TO = {n: list(range(1, n + 1)) for n in (4, 7)}
LAYOUTS = {
    "long": {"a.csv": towns(), "b.csv": pairs(), "c.csv": listed("k", SHOPS)},
    "headers that say nothing": {"a.csv": towns(header=("p", "q")), "b.csv": pairs("rst")},
    "sites first": {
        "a.csv": towns(),
        "b.csv": [
            ("origin", "destination", "km"),
            *([SHOPS[j], TOWNS[i], MINUTES[i, j]] for i, j in PAIRS),
        ],
    },
    "matrix": {"a.csv": towns(), "b.csv": matrix("", TOWNS, SHOPS, MINUTES)},
    "turned matrix": {"a.csv": towns(), "b.csv": matrix("shop", SHOPS, TOWNS, MINUTES.T)},
    "numbered": {
        "a.csv": towns(ONE_TO[7], ("id", "pop")),
        "b.csv": pairs(("i", "j", "d"), ONE_TO[7], ONE_TO[4]),
        "c.csv": listed("id", ONE_TO[4]),
    },
    "numbered matrix": {
        "a.csv": towns(ONE_TO[7], ("id", "pop")),
        "b.csv": matrix("id", ONE_TO[7], ONE_TO[4], MINUTES),
        "c.csv": listed("id", ONE_TO[4]),
    },
    "numbered turned matrix": {
        "a.csv": towns(ONE_TO[7], ("id", "pop")),
        "b.csv": matrix("", ONE_TO[4], ONE_TO[7], MINUTES.T),
        "c.csv": listed("id", ONE_TO[4]),
    },
    "zeros lost": {
        "a.csv": towns([f"00{k}" for k in range(3, 10)], ("code", "pop")),
        "b.csv": pairs(near=range(3, 10)),
    },
    "ids beside row numbers": {
        "a.csv": table_of(("fid", "zone", "pop"), ONE_TO[7], ONE_TO[7][::-1], PEOPLE),
        "b.csv": pairs(near=ONE_TO[7][::-1]),
    },
    "ArcGIS": {
        "a.csv": table_of(("OBJECTID", "Name", "pop"), ONE_TO[7], TOWNS, PEOPLE),
        "b.csv": [
            ("OBJECTID", "Name", "OriginID", "DestinationID", "DestinationRank", "Total_Time"),
            *(
                [k + 1, f"{TOWNS[i]} - {SHOPS[j]}", i + 1, j + 1, rank + 1, MINUTES[i, j]]
                for k, (i, j) in enumerate(PAIRS)
                for rank in [(MINUTES[i] < MINUTES[i, j]).sum()]
            ),
        ],
        "c.csv": table_of(("OBJECTID", "Name"), ONE_TO[4], SHOPS),
    },
    "demand on each row": {
        "od.csv": [
            ("pop", "shop", "town", "t"),
            *([PEOPLE[i], SHOPS[j], TOWNS[i], MINUTES[i, j]] for i, j in PAIRS),
        ]
    },
    "demand in the matrix": {
        "m.csv": matrix("town", TOWNS, ["demand", *SHOPS], np.column_stack([PEOPLE, MINUTES]))
    },
    "a matrix with pandas' index": {
        "a.csv": towns(),
        "b.csv": [["", "town", *SHOPS], *([k, TOWNS[k], *MINUTES[k]] for k in range(7))],
    },
    "a matrix of sites named like weights": {
        "a.csv": towns(),
        "b.csv": matrix("town", TOWNS, ["Long Lane", "Jobs Centre", "X", "Sales Park"], MINUTES),
    },
    "a title": {"a.csv": [["Census"], [], *towns()], "b.csv": [["Drive times"], *pairs()]},
    "a file for each site": {
        "a.csv": towns(),
        **{f"to_{shop}.csv": [pairs()[0], *pairs()[1 + j :: 4]] for j, shop in enumerate(SHOPS)},
    },
    "clients in parts": {
        "towns_1.csv": towns()[:4],
        "towns_2.csv": towns()[:1] + towns()[4:],
        "od.csv": pairs(),
    },
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_least_cost_in_any_order(tmp_path, name):
    drafted = draft(tmp_path, LAYOUTS[name])
    assert solved_cost(tmp_path) == pytest.approx(least_cost())
    assert not drafted.left_out
    assert draft(tmp_path, dict(reversed(LAYOUTS[name].items()))).text == drafted.text


def test_a_second_weight_is_ready_to_swap_in(tmp_path):
    homes = PEOPLE[::-1] // 2
    table = table_of(("town", "households", "area", "pop"), TOWNS, homes, homes + 1, PEOPLE)
    drafted = draft(tmp_path, {"a.csv": table, "b.csv": pairs()})
    assert any("households" in text and "area" not in text for text in drafted.questions)
    assert solved_cost(tmp_path) == pytest.approx(least_cost())
    take_alternative(tmp_path, "weight: households")
    assert solved_cost(tmp_path) == pytest.approx(least_cost(homes))


@pytest.mark.parametrize("header", ["existing", "is open"])
def test_marked_sites_are_offered_and_p_leaves_room_for_them(tmp_path, header):
    shops = table_of(("shop", header), SHOPS, "YYNY")
    drafted = draft(tmp_path, {"a.csv": towns(), "b.csv": pairs(), "c.csv": shops})
    assert solved_cost(tmp_path) == pytest.approx(least_cost())
    take_alternative(tmp_path, f"existing: {header}")
    assert solved_cost(tmp_path, 3) == pytest.approx(least_cost(p=3, kept=(0, 1, 3)))
    assert int(spec_keys(drafted)["p"]) >= 3


@pytest.mark.parametrize("more", [{}, {"c.csv": listed("shop", SHOPS)}])
@pytest.mark.parametrize("name", ["existing.csv", "d.csv"])
def test_existing_sites_in_their_own_file_are_kept(tmp_path, name, more):
    draft(tmp_path, {"a.csv": towns(), "b.csv": pairs(), name: listed("shop", ["East"]), **more})
    assert solved_cost(tmp_path, 1) == pytest.approx(least_cost(p=1, kept=[2]))


def test_a_square_matrix_takes_a_shorter_list_for_the_sites(tmp_path):
    square = abs(PEOPLE[:, None] - PEOPLE)
    files = {"a.csv": towns(), "b.csv": matrix("", TOWNS, TOWNS, square)}
    draft(tmp_path, files | {"c.csv": listed("town", TOWNS[:3])})
    assert solved_cost(tmp_path) == pytest.approx(least_cost(lengths=square[:, :3]))


@pytest.mark.parametrize("code", ["9999", "-1", "no route"])
def test_codes_for_no_route_are_found(tmp_path, code):
    table = pairs()
    table[1][2] = code
    lengths = MINUTES.astype(float)
    lengths[0, 0] = np.inf
    drafted = draft(tmp_path, {"a.csv": towns(), "b.csv": table})
    assert spec_keys(drafted)["distances"]["unreachable"] == code
    assert solved_cost(tmp_path) == pytest.approx(least_cost(lengths=lengths))


def test_a_workbook_gives_a_table_on_each_sheet(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {"Notes": [["By the office"]], "T": towns(), "D": pairs()}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(tmp_path / "all.xlsx")
    drafted = draft(tmp_path, {}, [tmp_path / "all.xlsx"])
    assert solved_cost(tmp_path) == pytest.approx(least_cost())
    assert any("Notes" in sentence for sentence in drafted.left_out)


@pytest.mark.parametrize("header", [("from", "to", "km"), ("p", "q", "r")])
def test_links_are_followed(tmp_path, header):
    at = np.cumsum(MINUTES[:, 0])
    links = [header, *zip(TOWNS, TOWNS[1:], np.diff(at), strict=False)]
    draft(tmp_path, {"a.csv": towns(), "b.csv": links, "c.csv": listed("k", TOWNS[2:6])})
    assert solved_cost(tmp_path) == pytest.approx(least_cost(lengths=abs(at[:, None] - at[2:6])))


def test_links_listed_both_ways_are_one_way(tmp_path):
    steps = list(itertools.pairwise(TOWNS))
    links = [("u", "v", "cost"), *([a, b, 1] for a, b in steps), *([b, a, 5] for a, b in steps)]
    draft(tmp_path, {"a.csv": towns(), "b.csv": links})
    ahead = np.arange(7) - np.arange(7)[:, None]
    assert solved_cost(tmp_path) == pytest.approx(least_cost(lengths=np.maximum(ahead, -5 * ahead)))


def test_places_alone_get_a_metric(tmp_path):
    town_xy = (TOWN_XY * 1e5).round()
    shop_xy = (SHOP_XY * 1e5).round()
    files = {
        "b.csv": table_of(("ref", "Easting", "Northing", "pop"), TOWNS, *town_xy.T, PEOPLE),
        "a.csv": table_of(("ref", "Easting", "Northing"), SHOPS, *shop_xy.T),
    }
    draft(tmp_path, files)
    lengths = np.linalg.norm(town_xy[:, None] - shop_xy, axis=2)
    assert solved_cost(tmp_path) == pytest.approx(least_cost(lengths=lengths))


@pytest.mark.parametrize("axes", [("lng", "lat"), ("POINT_X", "POINT_Y")])
def test_which_file_is_the_sites_can_be_exchanged(tmp_path, axes):
    files = {
        "a.csv": table_of(("id", *axes), TOWNS, *TOWN_XY.T),
        "b.csv": table_of(("id", *axes), SHOPS, *SHOP_XY.T),
    }
    drafted = draft(tmp_path, files)
    assert (spec_keys(drafted)["metric"], spec_keys(drafted)["sites"]["file"]) == (
        "haversine",
        "b.csv",
    )
    others = re.findall(r"(?m)^# (\w+: \{.*)", drafted.text)
    (tmp_path / "net.yaml").write_text("\n".join(["metric: haversine", *others]))
    assert set(urpm.load(tmp_path / "net.yaml").sites.ids) == set(TOWNS)


@pytest.mark.slow
def test_an_unknown_projection_is_found_from_where_the_others_lie(tmp_path):
    from pyproj import Transformer

    grid = Transformer.from_crs(4326, 27700, always_xy=True).transform(*TOWN_XY.T)
    files = {
        "a.csv": table_of(("id", "x", "y", "pop"), TOWNS, *grid, PEOPLE),
        "b.csv": table_of(("id", "lon", "lat"), SHOPS, *SHOP_XY.T),
    }
    drafted = draft(tmp_path, files)
    assert spec_keys(drafted)["vertices"]["crs"] == "EPSG:27700"
    assert any("projection" in sentence for sentence in drafted.questions)


def test_names_and_junctions_are_found(tmp_path):
    km_along_road = np.arange(1, 10) * 10
    junctions = [2, 2, 5, 9, 1, 7, 7]
    header = ("code", "Town name", "junction", "pop")
    files = {
        "a.csv": table_of(header, [f"T{k}" for k in range(7)], TOWNS, junctions, PEOPLE),
        "b.csv": [("from", "to", "km"), *([k, k + 1, 10] for k in range(1, 9))],
    }
    assert spec_keys(draft(tmp_path, files))["vertices"]["name"] == "Town name"
    lengths = abs(km_along_road[np.array(junctions) - 1, None] - km_along_road)
    assert solved_cost(tmp_path) == pytest.approx(least_cost(lengths=lengths))


@pytest.mark.parametrize("body", [MINUTES, MINUTES.T])
def test_a_reply_is_joined_by_the_numbers_of_rows(tmp_path, body):
    (tmp_path / "r.json").write_text(json.dumps({"code": "Ok", "durations": body.tolist()}))
    draft(tmp_path, {"b.csv": towns(), "a.csv": listed("k", SHOPS)}, [tmp_path / "r.json"])
    assert solved_cost(tmp_path) == pytest.approx(least_cost())


@pytest.mark.parametrize(
    "odd", ["x\np: 9", "x\u2028p: 9", "x\x85p: 9", 'a: {b}, #"c\\', "é\xa0\x1b[2J", "*x", "null"]
)
def test_no_name_breaks_out_of_its_place(tmp_path, odd):
    table = table_of((odd, f"pop {odd}", f"households {odd}"), TOWNS, PEOPLE, PEOPLE // 2)
    files = {f"{odd}.csv": table, "b.csv": pairs(), f"{odd} 2.csv": listed("z", ["q"])}
    drafted = draft(tmp_path, files)
    assert spec_keys(drafted)["p"] == "2"
    assert list(spec_keys(drafted)) == ["p", "vertices", "distances"]
    assert all(
        text.isprintable() for text in (*drafted.guesses, *drafted.questions, *drafted.left_out)
    )
    assert solved_cost(tmp_path) == pytest.approx(least_cost())


def test_paths_are_relative_to_the_spec(tmp_path):
    (tmp_path / "specs").mkdir()
    drafted = draft_spec(write(tmp_path, LAYOUTS["long"]), tmp_path / "specs" / "net.yaml")
    assert (spec_keys(drafted)["vertices"]["file"], drafted.fault) == ("../a.csv", None)


def test_a_pattern_never_takes_in_a_file_that_was_not_given(tmp_path):
    paths = write(tmp_path, LAYOUTS["a file for each site"])
    with pytest.raises(InputError, match=r"differs by to_South\.csv"):
        draft_spec([path for path in paths if "South" not in path.name], tmp_path / "net.yaml")


def test_tables_of_the_same_pairs_are_alternatives(tmp_path):
    slow = [pairs()[0], *([a, b, 3 * c] for a, b, c in pairs()[1:])]
    drafted = draft(tmp_path, {"a.csv": towns(), "by_car.csv": pairs(), "by_foot.csv": slow})
    assert solved_cost(tmp_path) == pytest.approx(least_cost())
    assert any("by_foot.csv" in sentence for sentence in drafted.questions)
    take_alternative(tmp_path, "file: by_foot.csv")
    assert solved_cost(tmp_path) == pytest.approx(3 * least_cost())


@pytest.mark.parametrize(
    ("folder", "p", "reference"),
    [("brighton", 3, 106219187.05), ("devon", 5, 13424), ("san-francisco", 4, 2848268129.7145)],
)
def test_published_data_gives_its_reference_cost(tmp_path, data, folder, p, reference):
    draft(tmp_path, {}, list((data / "data" / folder).iterdir()))
    assert solved_cost(tmp_path, p) == pytest.approx(reference, rel=1e-10)


def test_lists_that_are_each_numbered_are_not_taken_for_the_same_places(tmp_path):
    header = ("id", "lon", "lat")
    files = {
        "homes.csv": table_of(header, TOWNS, *TOWN_XY.T),
        "candidates.csv": table_of(header, ONE_TO[4], *SHOP_XY.T),
        "existing_sites.csv": table_of(header, [1, 2], *TOWN_XY[:2].T),
    }
    drafted = draft(tmp_path, files)
    assert (spec_keys(drafted)["sites"]["file"], "existing" in spec_keys(drafted)) == (
        "candidates.csv",
        False,
    )
    assert "places of their own" in drafted.left_out[0]


@pytest.mark.parametrize("rows", [MINUTES.tolist(), pairs()[1:]])
def test_a_table_without_a_header_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match="no header"):
        draft(tmp_path, {"a.csv": towns(), "b.csv": rows})


def test_a_repeated_id_is_reported_and_does_not_lose_the_weights(tmp_path):
    paths = write(tmp_path, {"a.csv": [*towns(), towns()[1]], "b.csv": pairs()})
    assert "'Ash' is repeated" in draft_spec(paths, tmp_path / "net.yaml").fault


def test_a_geopackage_gives_places_and_streets_from_its_layers(tmp_path):
    """The layers' names give no hint, so their contents must show which is which."""
    raw = pytest.importorskip("pyogrio.raw")
    shapely = pytest.importorskip("shapely")
    x = 400_000 + 100.0 * np.arange(7)
    points = shapely.points(x, 300_000)
    street = [shapely.linestrings(x, 300_000)]
    for name, kind, shapes, fields in (
        ("one", "Point", points[[0, 2, 5]], {"ref": np.array(SHOPS[:3], object)}),
        ("two", "Point", points, {"ref": np.array(TOWNS, object), "pop": PEOPLE}),
        ("three", "LineString", street, {"lanes": np.array([2])}),
    ):
        layer = {"layer": name, "geometry_type": kind, "crs": "EPSG:27700"}
        raw.write(
            tmp_path / "a.gpkg", shapely.to_wkb(shapes), [*fields.values()], [*fields], **layer
        )
    draft(tmp_path, {}, [tmp_path / "a.gpkg"])
    assert solved_cost(tmp_path) == pytest.approx(
        least_cost(lengths=abs(x[:, None] - x[[0, 2, 5]])), rel=1e-3
    )


def test_existing_sites_with_places_of_their_own_join_the_candidates(tmp_path):
    header = ("id", "lon", "lat")
    files = {
        "homes.csv": table_of(header, TOWNS, *TOWN_XY.T),
        "candidates.csv": table_of(header, ["A", "B", "C"], *SHOP_XY[:3].T),
        "existing_sites.csv": table_of(header, ["Old"], *SHOP_XY[3:].T),
    }
    spec = tmp_path / "net.yaml"
    spec.write_text(urpm.draft(write(tmp_path, files), folder=tmp_path), encoding="utf-8")
    network = urpm.load(spec)
    assert (network.sites.ids, network.existing) == (("A", "B", "C", "Old"), (3,))
