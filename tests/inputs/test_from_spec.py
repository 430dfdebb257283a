"""`from_spec` builds from a dict and data frames the network that a spec and its files give."""

import datetime
import decimal
import enum
import json
import logging
import tempfile
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

import urpm

pd = pytest.importorskip("pandas")

ROADS = [("a", "b", 2), ("b", "c", 3)]
UNTIDY_SAMPLES = {  # what pandas must be told to read them
    "flour/orders.csv": {"skiprows": 3},
    "flour/towns.csv": {"sep": ";", "decimal": ","},
}


def frame(**columns):
    return pd.DataFrame(columns)


def costs_of(network):
    """Return the expected cost of opening each single site."""
    plans = urpm.solve(network, 1, top=99, ideal=False).plans
    return {plan.sites[0]: plan.expected_cost for plan in plans}


def with_frames(value, folder):
    """Return part of a spec with a data frame in place of each CSV file."""
    if isinstance(value, list):
        return [with_frames(element, folder) for element in value]
    if not isinstance(value, dict):
        return value
    converted = {key: with_frames(child, folder) for key, child in value.items()}
    if str(converted.get("file")).endswith(".csv"):
        path = folder / converted.pop("file")
        options = UNTIDY_SAMPLES.get(f"{folder.name}/{path.name}", {})
        converted["data"] = pd.read_csv(path, dtype={"code": str}, **options)
    return converted


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "samples").rglob("*.yaml")), ids=lambda p: p.name)
def test_the_samples_give_the_same_results_as_data_frames(path):
    mapping = with_frames(yaml.safe_load(path.read_text("utf-8")), path.parent)
    from_frames = urpm.from_spec(mapping, folder=path.parent)
    from_files = urpm.load(path)
    assert from_frames.fingerprint == from_files.fingerprint
    results = [urpm.solve(network, samples=32) for network in (from_frames, from_files)]
    assert results[0].to_dict() == results[1].to_dict()


# A study is drawn as plain lists. The files are written from those by hand, and the frames are
# given random types, indexes and orders, so that pandas has no part in the expected network.

ID_TYPES = {
    int: ["int64", "uint16", "Int64", "float64", "category", "object", "str"],
    str: ["object", "str", "string", "category"],
}
NUMBER_TYPES = ["float64", "float32", "Float64", "Float32", "object", "category", "str"]
FLAG_TYPES = ["bool", "boolean", "int8", "Int64", "object", "category"]
tenths = st.integers(1, 9999).map(lambda count: count / 10)


def csv_text(headers, rows):
    lines = [["" if cell is None else str(cell) for cell in row] for row in (headers, *rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def draw_frame(draw, headers, rows, types, id_headers):
    """Return the rows as a frame with any of these `types`, any index and any order of rows."""
    columns = {}
    for position, (header, choices) in enumerate(zip(headers, types, strict=True)):
        cells = [row[position] for row in rows]
        dtype = draw(st.sampled_from(choices))
        if dtype == "str":
            cells = [None if cell is None else str(cell) for cell in cells]
        columns[header] = pd.Series(cells, dtype="object" if dtype == "str" else dtype)
    table = pd.DataFrame(columns).iloc[draw(st.permutations(range(len(rows))))]
    index = draw(st.sampled_from(["shuffled", "reset", "ids", "ids kept"]))
    if index == "reset":
        return table.reset_index(drop=True)
    return table if index == "shuffled" else table.set_index(id_headers, drop=index == "ids")


@st.composite
def studies(draw):
    """Return a spec with files, the text of those files, and the same spec with data frames."""
    id_type = draw(st.sampled_from([int, str]))
    numbers = draw(st.lists(st.integers(0, 999), min_size=2, max_size=5, unique=True))
    ids = [number if id_type is int else f"Café {number}" for number in numbers]
    id_types = ID_TYPES[id_type]
    files = {}

    def table(name, headers, rows, types, id_headers, frame_rows=None, **keys):
        files[name] = csv_text(headers, rows)
        data = draw_frame(draw, headers, frame_rows or rows, types, id_headers)
        return {"file": name, **keys}, {"data": data, **keys}

    rows = [(name, draw(tenths), draw(tenths), draw(tenths), name == ids[0]) for name in ids]
    headers = ["town", "people", "x", "y", "today"]
    types = [id_types, NUMBER_TYPES, NUMBER_TYPES, NUMBER_TYPES, FLAG_TYPES]
    sections = {"vertices": table("v.csv", headers, rows, types, ["town"], id="town")}
    sections["current"] = ("today", "today")

    if draw(st.booleans()):
        days = [datetime.datetime(2026, 3, day) for day in (9, 2, 30)]
        records = [(name, day, draw(tenths)) for name in ids for day in days]
        rows = [(name, day.date(), sold) for name, day, sold in records]
        types = [id_types, ["datetime64[ns]", "datetime64[s]", "object", "category"], NUMBER_TYPES]
        keys = {"id": "town", "when": "day", "weight": "sold"}
        pair = table(
            "h.csv", ["town", "day", "sold"], rows, types, ["town", "day"], records, **keys
        )
        sections["history"] = tuple({"weights": section} for section in pair)
    else:
        for section in sections["vertices"]:
            section["weight"] = "U(0.5*people, 2*people)"

    def draw_seconds(start, end):
        may_be_blank = ids[0] not in (start, end)
        return draw(st.integers(1, 200_000) | (st.none() if may_be_blank else st.nothing()))

    seconds = {(start, end): draw_seconds(start, end) for start in ids for end in ids}
    if draw(st.booleans()):
        length_types = ["timedelta64[ns]", "timedelta64[s]", "object"]
        lengths = {pair: s and datetime.timedelta(seconds=s) for pair, s in seconds.items()}
        texts = {
            pair: s and f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for pair, s in seconds.items()
        }
    else:
        length_types = NUMBER_TYPES
        lengths = texts = {pair: s and s / 10 for pair, s in seconds.items()}
    if draw(st.booleans()):
        rows = [(*pair, text) for pair, text in texts.items()]
        records = [(*pair, length) for pair, length in lengths.items()]
        types = [id_types, id_types, length_types]
        headers = ["from", "to", "length"]
        sections["distances"] = table("d.csv", headers, rows, types, ["from", "to"], records)
    else:
        rows = [(start, *(texts[start, end] for end in ids)) for start in ids]
        records = [(start, *(lengths[start, end] for end in ids)) for start in ids]
        types = [id_types, *[length_types] * len(ids)]
        keys = {"layout": "matrix"}
        sections["distances"] = table("d.csv", ["id", *ids], rows, types, ["id"], records, **keys)

    with_files = {name: pair[0] for name, pair in sections.items()}
    with_data = {name: pair[1] for name, pair in sections.items()}
    return with_files, files, with_data


@pytest.mark.slow
@given(studies())
def test_frames_of_any_types_give_the_results_of_the_files(study):
    with_files, files, with_data = study
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {**files, "net.yaml": json.dumps(with_files)}.items():
            Path(folder, name).write_text(text, "utf-8")
        from_files = urpm.load(Path(folder, "net.yaml"))
    from_frames = urpm.from_spec(with_data)
    assert from_frames.fingerprint == from_files.fingerprint
    assert np.array_equal(from_frames.clients.xy, from_files.clients.xy)
    results = [urpm.solve(network, 1, samples=8) for network in (from_frames, from_files)]
    assert results[0].to_dict() == results[1].to_dict()


def test_clients_and_sites_may_be_two_frames_of_coordinates():
    homes = frame(id=["a", "b"], x=[0, 6], y=[0, 8], people=[2, 1])
    plots = pd.DataFrame({"x": [0, 3], "y": [0, 4]}, index=["Corner", "Middle"])
    spec = {"vertices": {"data": homes, "weight": "people"}, "sites": {"data": plots}}
    assert costs_of(urpm.from_spec(spec | {"metric": "euclidean"})) == {"Corner": 10, "Middle": 15}


def test_a_matrix_may_have_coordinates_for_the_map():
    homes = pd.DataFrame({"lon": [8.1, 8.2], "lat": [47.1, 47.2]}, index=["a", "b"])
    plots = pd.DataFrame({"lon": [8.3, 8.4], "lat": [47.3, 47.4]}, index=["N", "S"])
    minutes = pd.DataFrame({"S": [1, 2], "N": [30, 40]}, index=["b", "a"])
    distances = {"data": minutes, "layout": "matrix"}
    network = urpm.from_spec(
        {"vertices": {"data": homes}, "sites": {"data": plots}, "distances": distances}
    )
    assert costs_of(network) == {"S": 3, "N": 70}
    assert network.clients.xy.tolist() == [[8.1, 47.1], [8.2, 47.2]]
    assert network.sites.xy.tolist() == [[8.3, 47.3], [8.4, 47.4]]


def test_one_frame_may_hold_a_matrix_and_its_clients():
    table = frame(id=[5, 6], x=[0.5, 1], y=[2, 3], people=[1, 10], N=[1, 2], S=[4, 3])
    vertices = {"data": table, "weight": "people"}
    network = urpm.from_spec(
        {"vertices": vertices, "distances": {"data": table, "layout": "matrix"}}
    )
    assert costs_of(network) == {"N": 21, "S": 34}
    assert network.clients.xy.tolist() == [[0.5, 2], [1, 3]]


PAIRS = frame(home=[0, 0, 1, 1], plot=["N", "S", "N", "S"], minutes=[1.5, 4, 2, 3])


@pytest.mark.parametrize(
    "matrix",
    [
        PAIRS.pivot(index="home", columns="plot", values="minutes"),
        PAIRS.pivot(index="home", columns="plot"),  # with two levels of headers
        frame(N=[1.5, 2], S=[4, 3]),  # the first column cannot be ids
        frame(id=[9, 0, 1], N=[9, 1.5, 2], S=[9, 4, 3]).iloc[1:],  # a filter leaves an index
        frame(N=pd.to_timedelta(["90s", "2min"]), S=pd.to_timedelta(["4min", "3min"])),
        frame(zone=[9, 0, 1], N=[9, 1.5, 2], S=[9, 4, 3]).iloc[1:],
        frame(N=["U(1, 2)", 2], S=[4, 3]),
        frame(N=pd.arrays.SparseArray([1.5, 2]), S=[4, 3]),
    ],
)
def test_the_ids_of_a_matrix_are_found(matrix):
    network = urpm.from_spec({"distances": {"data": matrix, "layout": "matrix"}})
    assert network.clients.ids == ("0", "1")
    assert costs_of(network) == {"N": 3.5, "S": 7}


def test_an_index_that_a_filter_may_have_left_gets_a_note():
    matrix = frame(block=[11, 12, 13], N=[1, 2, 3]).iloc[1:]
    distances = {"data": matrix, "layout": "matrix"}
    (note,) = urpm.from_spec({"distances": distances}).notes
    assert "its index was read as the ids, and 'block' as distances" in note
    for header, ids in (("block", ("12", "13")), ("index", ("1", "2"))):
        network = urpm.from_spec({"distances": distances | {"from": header}})
        assert (network.clients.ids, network.notes) == (ids, ())


def test_an_index_of_row_numbers_gives_ids_only_if_asked():
    points = frame(x=[0, 3, 9], y=[0, 4, 9]).iloc[[0, 2]]
    with pytest.raises(urpm.InputError, match=r"no column 'id'.* 'id': 'index'"):
        urpm.from_spec({"vertices": {"data": points}, "metric": "euclidean"})
    network = urpm.from_spec({"vertices": {"data": points, "id": "index"}, "metric": "euclidean"})
    assert network.clients.ids == ("0", "2")


def test_a_column_of_ids_comes_before_the_index():
    towns = pd.DataFrame({"id": ["a", "b", "c"]}, index=pd.Index(["x", "y", "z"], name="code"))
    assert urpm.from_spec({"vertices": {"data": towns}, "edges": ROADS}).clients.ids == tuple("abc")


@pytest.mark.parametrize("zone", [None, "Europe/Zurich"])
@pytest.mark.parametrize("days_are_rows", [True, False])
def test_a_wide_history_has_its_dates_on_either_side(days_are_rows, zone):
    days = pd.date_range("2026-03-28", periods=3, tz=zone)
    sold = pd.DataFrame({"a": [1, 2, 3], "b": [0, 0, 0], "c": [4, 4, 7]}, index=days)
    history = {"weights": {"data": sold if days_are_rows else sold.T, "layout": "matrix"}}
    network = urpm.from_spec({"edges": ROADS, "history": history})
    assert costs_of(network) == {"a": 25, "b": 19, "c": 10}
    assert network.period == "day"


def test_a_decimal_comma_leaves_true_numbers_alone():
    matrix = pd.DataFrame({"N": [1.125, 2], "S": ["1,5", 1.375]}, index=["a", "b"])
    network = urpm.from_spec({"distances": {"data": matrix, "layout": "matrix", "decimal": ","}})
    assert costs_of(network) == {"N": 3.125, "S": 2.875}


def test_cells_of_other_types_are_read_or_left_alone():
    letter = enum.Enum("Letter", {"C": "c"}, type=str)
    towns = frame(
        id=pd.Series(["a", "b", letter.C], dtype=object),
        weight=[decimal.Decimal("1.5"), decimal.Decimal("1E+1"), np.float64(2)],
        extras=[{"a": 1}, [1], None],
        raw=[b"\xff", b"", None],
        month=pd.period_range("2026-01", periods=3, freq="M"),
    )
    network = urpm.from_spec({"vertices": {"data": towns}, "edges": ROADS})
    assert network.clients.ids == ("a", "b", "c")
    assert network.weights.mean().tolist() == [1.5, 10, 2]


@pytest.mark.parametrize(
    "ids",
    [
        ("a", "c"),
        {"c", "a"},
        frozenset("ac"),
        {"a": 1, "c": 2}.keys(),
        np.array(["a", "c"]),
        pd.Series(["a", "c"], index=[7, 3]),
        pd.Series(["a", "c", "a"]).unique(),
        pd.Index(["a", "c"]),
        pd.Categorical(["a", "c"]),
    ],
    ids=lambda ids: type(ids).__name__,
)
@pytest.mark.parametrize("section", ["sites", "existing", "current"])
def test_any_collection_is_a_list_of_ids(section, ids):
    network = urpm.from_spec({"edges": ROADS, section: ids})
    expected = urpm.from_spec({"edges": ROADS, section: ["a", "c"]})
    assert (network.fingerprint, network.current) == (expected.fingerprint, expected.current)


def test_a_series_of_whole_numbers_is_a_list_of_ids():
    ids = pd.Series([30.0, 10.0], index=["Elm", "Ash"])
    network = urpm.from_spec({"edges": [(10, 20, 1), (20, 30, 1)], "sites": ids})
    assert network.sites.ids == ("10", "30")


def test_the_values_of_a_mapping_may_be_dates_and_durations():
    edges = [("a", "b", datetime.timedelta(minutes=1.5)), ("b", "c", np.timedelta64(1, "h"))]
    network = urpm.from_spec({"edges": edges, "title": datetime.date(2026, 3, 4)})
    assert costs_of(network)["b"] == 61.5
    assert network.title_and_units.title == "2026-03-04"


def test_neither_the_frames_nor_the_network_can_change_the_other():
    def make_spec():
        towns = frame(id=["a", "b"], weight=[1.0, 2], x=[0.0, 3], y=[0.0, 4], name=["Ash", "Elm"])
        roads = pd.DataFrame({"from": ["a"], "to": ["b"], "length": [5.0]})
        return {"vertices": {"data": towns}, "edges": {"data": roads}, "current": ["a"]}

    spec = make_spec()
    network = urpm.from_spec(spec)
    for section in ("vertices", "edges"):
        data = spec[section]["data"]
        pd.testing.assert_frame_equal(data, make_spec()[section]["data"])
        for position, dtype in enumerate(data.dtypes):
            data.iloc[:, position] = 99.0 if dtype.kind == "f" else "changed"
    spec["current"].append("b")
    expected = urpm.from_spec(make_spec())
    assert network.fingerprint == expected.fingerprint
    assert network.clients.xy.tolist() == [[0, 0], [3, 4]]
    assert urpm.solve(network, 1).to_dict() == urpm.solve(expected, 1).to_dict()


def test_files_are_found_in_the_folder_and_are_never_replaced(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,length\na,b,2\n")
    result = urpm.solve(urpm.from_spec({"edges": {"file": "roads.csv"}}, folder=tmp_path), 1)
    with pytest.raises(urpm.InputError, match=r"roads\.csv"):
        urpm.export(result, tmp_path / "roads.csv")


def test_notes_are_logged(caplog):
    roads = pd.DataFrame({"from": ["a"], "to": ["b"], "length": pd.to_timedelta(["90s"])})
    with caplog.at_level(logging.WARNING, "urpm"):
        urpm.from_spec({"edges": {"data": roads}})
    assert "['data'], row 0, column 'length': '00:01:30' was read as 1.5 minutes" in caplog.text


class PolarsLike:
    """What urpm sees of a table from Polars or Arrow."""

    columns = ("id",)
    shape = (3, 1)

    def to_pandas(self):
        raise AssertionError("the caller converts it")


TOWNS = frame(id=["a", "b", "c"], people=[1, 2, 3])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vertices": TOWNS}, r"^spec\['vertices'\]: a data frame goes under the key `data`"),
        ({"vertices": PolarsLike()}, "goes under the key `data`"),
        ({"history": {"weights": TOWNS}}, r"\['weights'\]: a data frame goes under"),
        ({"vertices": {"data": TOWNS.people}}, r"\['data'\]: .* pandas Series.*`\.to_frame\(\)`"),
        ({"vertices": {"data": np.eye(2)}}, r"numpy ndarray.*`pandas\.DataFrame"),
        ({"vertices": {"data": {"id": ["a"]}}}, r"the type dict.*`pandas\.DataFrame"),
        ({"vertices": {"data": [{"id": "a"}]}}, "the type list"),
        ({"vertices": {"data": None}}, "this is None"),
        ({"vertices": {"data": "towns.csv", "id": "town"}}, "Give a path as `file`"),
        ({"sites": {"data": Path("towns.csv")}}, "Give a path as `file`"),
        ({"sites": {"data": PolarsLike()}}, r"`\.to_pandas\(\)`"),
        ({"sites": {"data": TOWNS, "join": [{"data": 3}]}}, r"\['join'\]\[0\]\['data'\]: "),
        ({"vertices": {"data": TOWNS, "weight": TOWNS.people}}, "takes the name of a column"),
        ({"vertices": TOWNS.set_index("id").people}, r"`\.to_dict\(\)` if the numbers are weights"),
        ({"existing": TOWNS.people > 1}, "holds flags"),
        ({"existing": pd.Series([0, 1, 0])}, "holds flags"),
        ({"edges": TOWNS.people}, "lengths without their ends"),
        ({"edges": [{"a", "b", 1}]}, r"\['edges'\]\[0\]: a set has no order"),
        ({"vertices": {"a": {"distribution": "linear", "params": {1, 3}}}}, "a set has no order"),
        ({"sites": pd.array(["a", None], "string")}, r"\['sites'\]\[1\]: '<NA>'"),
        ({"edges": zip("ab", ["b", np.nan], [1, 2], strict=True)}, r"\[1\]\[1\]: this is missing"),
        ({"sites": {"data": TOWNS.iloc[:0]}}, "there are no rows"),
        ({"sites": {"data": frame(id=["a", None])}}, "row 1, column 'id': the id is empty"),
        ({"sites": {"data": frame(id=pd.Series(["\udc80"], dtype=object))}}, "broken character"),
        ({"sites": {"data": TOWNS[["id", "id"]]}}, "are all named 'id'"),
        (
            {"sites": {"data": pd.concat({"old": TOWNS, "new": TOWNS}, axis=1)}},
            "2 levels of headers",
        ),
    ],
)
def test_a_slip_gets_one_message(changes, words):
    with pytest.raises(urpm.InputError, match=words):
        urpm.from_spec({"edges": ROADS} | changes)


@pytest.mark.parametrize("weight", [2, "U(1, 3)", {"distribution": "uniform", "params": [1, 3]}])
def test_a_typed_vertex_may_be_called_data(weight):
    network = urpm.from_spec({"vertices": {"data": weight, "b": 1}, "edges": [("data", "b", 1)]})
    assert network.weights.mean().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("mapping", "words"),
    [("net.yaml", "with `urpm.load`"), (TOWNS, "not the type DataFrame"), (None, "takes a dict")],
)
def test_only_a_mapping_is_a_spec(mapping, words):
    with pytest.raises(urpm.InputError, match=words):
        urpm.from_spec(mapping)


def test_the_folder_must_be_a_path():
    with pytest.raises(urpm.InputError, match="`folder` is 'None'"):
        urpm.from_spec({"edges": ROADS}, folder=None)
