"""A spec is parsed or made from a mapping, changed, and then built."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import PAPER, ROOT, write

import urpm
from urpm.inputs.load import build_network
from urpm.inputs.spec import yaml_tree
from urpm.inputs.spec.document import Spec

TOWNS = "town,people,x,y,open\nv10,30,0,0,no\nv1,1.5,0,3,yes\nv2,20,4,0,no\n"
ROADS = "from,to,minutes\nv10,v1,3\nv1,v2,5\n"
SPEC = """p: 1
vertices: {file: towns.csv, id: town, weight: people}
edges: {file: roads.csv, length: minutes}
units: {demand: people, distance: minutes}
"""
SAMPLES_OF_CSV = [
    "clinics/clinics.yaml",
    "warehouses/warehouses.yaml",
    "warehouses/leases.yaml",
    "seaside/seaside.yaml",
]


@pytest.fixture
def spec(tmp_path):
    write(tmp_path, TOWNS, "towns.csv")
    write(tmp_path, ROADS, "roads.csv")
    return Spec.parse(SPEC, tmp_path / "net.yaml")


def frame_of(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def build(**mapping):
    return build_network(Spec.from_mapping(mapping))


def with_frames_for_files(mapping, folder):
    """Return a spec's mapping with a data frame in place of each CSV file."""
    frames = {}

    def convert(value):
        if not isinstance(value, dict):
            return value
        converted = {key: convert(child) for key, child in value.items()}
        if str(converted.get("file")).endswith(".csv"):
            name = converted.pop("file")
            frame = pd.read_csv(folder / name, dtype={"code": str})  # or 007 would become 7
            converted["data"] = frames.setdefault(name, frame)
        return converted

    converted = convert(mapping)
    assert frames
    return converted


@pytest.mark.parametrize("sample", SAMPLES_OF_CSV)
def test_data_frames_give_the_network_that_the_files_do(sample):
    path = ROOT / "samples" / sample
    mapping = with_frames_for_files(yaml.safe_load(path.read_text("utf-8")), path.parent)
    from_files = urpm.load(path)
    from_frames = build_network(Spec.from_mapping(mapping, path.parent))
    assert from_frames.fingerprint == from_files.fingerprint
    for attribute in ("p", "rules", "current", "title_and_units", "period", "geographic"):
        assert getattr(from_frames, attribute) == getattr(from_files, attribute)
    assert from_frames.sites.names == from_files.sites.names
    assert np.array_equal(from_frames.clients.xy, from_files.clients.xy)


def test_a_mapping_may_name_files(spec, tmp_path):
    network = build_network(Spec.from_mapping(yaml.safe_load(SPEC), tmp_path))
    assert network.fingerprint == build_network(spec).fingerprint
    assert network.inputs[0].paths == ("towns.csv", "roads.csv")


def test_a_mapping_may_hold_entries_as_python_values():
    uniform = {"type": "random", "distribution": "uniform", "params": (2, 3)}
    network = build(
        vertices={1: np.float64(2), 2: uniform, 3: "L(1, 2)"},
        edges=np.array([[1, 2, 0.1], [2, 3, 1e-7]]),
        directed=False,
        title=None,
    )
    text = "vertices: {1: 2, 2: U(2, 3), 3: L(1, 2)}\nedges: [[1, 2, 0.1], [2, 3, 1e-7]]"
    assert network.fingerprint == build_network(Spec.parse(text, PAPER)).fingerprint


def test_a_typed_vertex_may_be_called_data(load):
    assert load("vertices: {data: 2, b: 1}\nedges: [[data, b, 1]]").clients.ids == ("b", "data")


def test_one_frame_in_two_sections_is_one_table(load):
    pairs = "from,to,length,people\na,a,0,5\na,b,2,5\nb,b,0,7\n"
    section = "{file: od.csv, id: from, weight: people}"
    expected = load(f"vertices: {section}\ndistances: {{file: od.csv}}", od_csv=pairs)
    frame = frame_of(pairs)
    vertices = {"data": frame, "id": "from", "weight": "people"}
    assert build(vertices=vertices, distances={"data": frame}).fingerprint == expected.fingerprint
    changed = Spec.from_mapping({"distances": {"data": frame}}).with_changes({"vertices": vertices})
    assert build_network(changed).fingerprint == expected.fingerprint


@pytest.mark.parametrize(
    "frame",
    [
        frame_of("id,7,8\n1,1.5,\n2,3,4"),
        frame_of("id,7,8\n1,1.5,\n2,3,4", index_col=0),
        frame_of("id,7,8\n1,1.5,\n2,3,4", dtype=str),
        frame_of("id,7,8\n1,1.5,\n2,3,4").convert_dtypes(),
        pd.DataFrame([[1.5, None], [3, 4]], index=[1, 2], columns=[7, 8]),
        pd.DataFrame([[1.5, None], [3, 4]], index=["1", "2"], columns=["7", "8"], dtype="float32"),
    ],
)
def test_a_matrix_has_its_ids_in_a_column_or_in_the_index(load, frame):
    expected = load("distances: {file: m.csv, layout: matrix}", m_csv="id,7,8\n1,1.5,\n2,3,4")
    assert build(distances={"data": frame, "layout": "matrix"}).fingerprint == expected.fingerprint


def test_a_frames_columns_keep_their_meaning():
    places = pd.DataFrame(
        {
            "id": [2**60 + 1, 7],
            "weight": np.array([0.1, 2], "float32"),
            "existing": [True, False],
            "tags": [["a"], []],
        }
    )
    links = pd.DataFrame({"from": [7], "to": [2**60 + 1], "length": pd.to_timedelta(["90s"])})
    network = build(vertices={"data": places}, edges={"data": links})
    assert network.clients.ids == ("7", str(2**60 + 1))
    assert network.weights.mean().tolist() == [2, 0.1]
    assert network.existing == (1,)
    assert network.distance.lengths.mean().tolist() == [1.5]


def test_a_change_gives_a_new_spec_and_leaves_the_old(spec, load):
    changes = {"p": 2, "vertices": {"weight": "2*people"}, "units": {"demand": None}}
    changed = build_network(spec.with_changes(changes))
    assert changed.fingerprint == load(SPEC.replace("t: people", "t: 2*people")).fingerprint
    assert (changed.p, changed.title_and_units.demand, changed.title_and_units.distance) == (
        2,
        None,
        "minutes",
    )
    original = build_network(spec)
    assert (original.p, original.fingerprint) == (1, load(SPEC).fingerprint)
    assert build_network(spec).facts == original.facts


def test_a_change_that_names_a_table_replaces_the_section(spec):
    roads = frame_of("from,to,length\nv10,v1,1\nv1,v2,1")
    network = build_network(spec.with_changes({"edges": {"data": roads}}))
    assert network.distance.lengths.mean().tolist() == [1, 1]


def test_a_distribution_is_replaced_and_not_merged():
    belief = {"type": "uncertain", "distribution": "linear", "params": [1, 3]}
    spec = Spec.from_mapping({"vertices": {"a": belief, "b": 1}, "edges": [["a", "b", 1]]})
    changes = {"vertices": {"a": {"distribution": "uniform", "params": [4, 6]}}}
    assert build_network(spec.with_changes(changes)).weights.mean().tolist() == [5, 1]


def test_none_removes_a_key(spec):
    network = build_network(spec.with_changes({"edges": None, "metric": "manhattan", "p": None}))
    assert (network.distance.name, network.p) == ("manhattan", None)


def test_an_error_points_at_the_change_or_at_the_line_that_was_kept(spec):
    with pytest.raises(urpm.InputError, match=r"^--set\['p'\]: p is 0\. Give a whole"):
        build_network(spec.with_changes({"p": 0}, "--set"))
    from_yaml = yaml_tree.parse("p: 2\nedges:\n  lenght: 3", "case.yaml")
    with pytest.raises(urpm.InputError, match=r"^case\.yaml, line 3: 'lenght' .* 'length'"):
        build_network(spec.with_changes(from_yaml))
    faulty = Spec.parse(SPEC + "within: far", spec.folder / "net.yaml")
    with pytest.raises(urpm.InputError, match=r"net\.yaml, line 5: within is 'far'"):
        build_network(faulty.with_changes({"p": 2}))


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ({"vertexes": []}, r"spec\['vertexes'\]: .* Did you mean 'vertices'"),
        ({"directed": "false"}, r"spec\['directed'\]: directed is 'false'. Give True or False"),
        ({"p": 1j}, r"spec\['p'\]: .* of the type complex"),
        ({"vertices": {1: 1, "1": 2}}, r"spec\['vertices'\]: the key '1' is repeated"),
        ({"vertices": {"a": 1, "b": -1}}, r"spec\['vertices'\], entry 1: '-1' is negative"),
        ({"vertices": [{"weight": 1}]}, r"spec\['vertices'\]\[0\]: this entry has no `id`"),
        ({"vertices": frame_of("id\na")}, "must be a list"),
        ({"vertices": {"data": pd.DataFrame()}}, "it has no columns"),
        ({"vertices": {"data": frame_of("id\na"), "sheet": "A"}}, "`sheet` is for a file"),
        ({"vertices": {"data": frame_of("id\na"), "file": "a.csv"}}, "`file` is for a file"),
        ({"vertices": {"data": frame_of("name\na")}}, r"\['data'\]: there is no column 'id'"),
        (
            {"vertices": {"data": frame_of("id,weight\na,1\nb,-2")}},
            r"spec\['vertices'\]\['data'\], row 1, column 'weight': '-2' is negative",
        ),
    ],
)
def test_bad_mappings(mapping, words):
    with pytest.raises(urpm.InputError, match=words):
        build(edges=[["a", "b", 1]], **mapping)


def test_a_mapping_that_holds_itself_is_refused():
    mapping = {}
    mapping["history"] = mapping
    with pytest.raises(urpm.InputError, match="nested more than"):
        Spec.from_mapping(mapping)


@pytest.mark.parametrize(
    ("keyword", "argument", "words"),
    [
        ("p", 0, "p is 0. Give a whole number"),
        ("unserved_cost", np.inf, "unserved_cost is inf. Give a finite distance"),
        ("capacity_level", 90, "capacity_level is 90. Give a level above 0 and below 1"),
        ("correlation", {"weight": 0.5}, "Did you mean 'weights'"),
        ("units", {"demand": "x" * 41}, "Shorten it to 40"),
        ("split", 2, "split is 2. Give True or False"),
    ],
)
def test_from_arrays_has_the_checks_of_a_spec(keyword, argument, words):
    with pytest.raises(urpm.InputError, match=words):
        urpm.from_arrays(edges=[("a", "b", 1)], **{keyword: argument})
    with pytest.raises(urpm.InputError, match=words):
        build(edges=[("a", "b", 1)], **{keyword: argument})


@pytest.mark.slow
def test_pandas_is_not_imported_for_a_spec_without_frames():
    script = f"import sys, urpm; urpm.load({str(PAPER)!r}); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
