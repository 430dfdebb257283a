"""Parquet gives the network that the equal CSV gives."""

import json
import struct
from datetime import time, timedelta
from decimal import Decimal

import numpy as np
import pytest

import urpm
from urpm.inputs import limits
from urpm.inputs.cells.ids import first_of_each, renumber_in_order_seen
from urpm.inputs.cells.tables.typed_columns import NumberColumn

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

ENDS = {"from": ["b", "a", "b", "a"], "to": ["Y", "Y", "X", "X"]}
LONG = "distances: {file: od.parquet}"
MATRIX = "distances: {file: od.parquet, layout: matrix}"


def parquet(columns, **metadata):
    as_json = {key: json.dumps(value) for key, value in metadata.items()}
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns, metadata=as_json), sink, row_group_size=3)
    return sink.getvalue().to_pybytes()


def csv(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "\n".join(",".join(map(str, row)) for row in rows)


def like_csv(load, spec, data, text):
    """Assert that a Parquet file's bytes load as the same network as a CSV file's text."""
    network = load(spec, od_parquet=data)
    twin = load(spec.replace("parquet", "csv"), od_csv=text)
    assert network.fingerprint == twin.fingerprint
    assert len(network.notes) == len(twin.notes)


@pytest.mark.parametrize(
    ("stored", "written"),
    [
        (pa.array([1, 2, None, 4], pa.uint8()), [1, 2, "", 4]),
        ([1.234, 0.1 + 0.2, float("nan"), None], [1.234, 0.1 + 0.2, "", ""]),
        (pa.array([0.1, 1.234, 7, None], pa.float32()), [0.1, 1.234, 7, ""]),
        (pa.array(np.array([0.1, 1.5, 7, 8], np.float16)), [0.1, 1.5, 7, 8]),
        ([Decimal("1.234"), Decimal("0.1"), Decimal(0), None], [1.234, 0.1, 0, ""]),
        (pa.array([5, 5, None, 6]).dictionary_encode(), [5, 5, "", 6]),
        (["L(1; 2)", " 3 ", None, "NA"], ["L(1; 2)", 3, "", "NA"]),
        (
            [timedelta(minutes=44), timedelta(hours=26, seconds=0.05), timedelta(0), None],
            ["00:44:00", "1 days 02:00:00.050000", "00:00:00", ""],
        ),
        ([time(0, 44), time(1), time(2), None], ["00:44:00", "01:00:00", "02:00:00", ""]),
    ],
)
def test_lengths(load, stored, written):
    like_csv(load, LONG, parquet(ENDS | {"length": stored}), csv(ENDS | {"length": written}))


@pytest.mark.parametrize(
    ("stored", "ids"),
    [
        ([7, 617700169958293503], ("7", "617700169958293503")),
        ([60750101001.0, 2.5], ("2.5", "60750101001")),
        ([Decimal(7), Decimal(10**20 + 1)], ("7", str(10**20 + 1))),
        (pa.DictionaryArray.from_arrays([2, 0], ["007", "unused", " Zürich"]), ("007", "Zürich")),
        ([b"a", b"b"], ("a", "b")),
    ],
)
def test_ids(load, stored, ids):
    data = parquet(
        {"id": stored, "tags": [[1], None], "blob": [b"\xff", b"\0"], "none": [None] * 2}
    )
    assert load("vertices: {file: t.parquet}\nedges: []", t_parquet=data).clients.ids == ids


def test_weights_and_flags(load):
    columns = {
        "id": ["b", "a"],
        "pop": [1.234, 5.0],
        "existing": [True, False],
        "x": [0, 1],
        "y": [2, 3],
    }
    spec = 'vertices: {file: od.parquet, weight: "L(pop, 2*pop)"}\nmetric: euclidean'
    like_csv(load, spec, parquet(columns), csv(columns))


def test_codes_for_no_route(load):
    columns = ENDS | {"length": [1, -1, float("inf"), 4]}
    spec = "distances: {file: od.parquet, unreachable: [-1, inf]}"
    like_csv(load, spec, parquet(columns), csv(columns))
    with pytest.raises(urpm.InputError, match="row 2, column 'length': '-1' is negative"):
        load(LONG, od_parquet=parquet(columns))


def test_the_index_of_pandas(load):
    body = {"X": [44.5, 7.0], "Y": [90, 13]}
    for name in ("town", "__index_level_0__"):
        data = parquet(body | {name: [20, 10]}, pandas={"index_columns": [name]})
        header = name.replace("__index_level_0__", "")
        like_csv(load, MATRIX, data, csv({header: [20, 10]} | body))
    steps = {"kind": "range", "name": None, "start": 1, "stop": 5, "step": 2}
    ranged = {"index_columns": [steps]}
    like_csv(load, MATRIX, parquet(body, pandas=ranged), csv({"": [1, 3]} | body))
    towns = {"town": ["a", "b"]} | body
    like_csv(load, MATRIX, parquet(towns, pandas=ranged), csv(towns))
    data = parquet({"tract": [11, 12]} | body, pandas=ranged)
    assert "add `from: tract`" in load(MATRIX, od_parquet=data).notes[0]
    assert not load(MATRIX.replace("}", ", from: tract}"), od_parquet=data).notes
    data = parquet({"weight": [5, 6]}, pandas={"index_columns": [steps | {"name": "id"}]})
    assert load("vertices: {file: t.parquet}\nedges: []", t_parquet=data).clients.ids == ("1", "3")


def test_a_folder_of_parts(tmp_path, load):
    twin = load("distances: {file: od.csv}", od_csv=csv(ENDS | {"length": [1, 2, 3.5, 4]}))
    for site, lengths in (("Y", [1, 2]), ("X", [3.5, 4])):
        (folder := tmp_path / "od.parquet" / f"to={site}").mkdir(parents=True)
        (folder / "part-0.parquet").write_bytes(parquet({"length": lengths, "from": ["b", "a"]}))
        (folder / "_SUCCESS").touch()
    empty = pa.array([], pa.string())
    (folder / "part-1.parquet").write_bytes(parquet({"length": empty, "from": empty}))
    for spec in (LONG, 'distances: {file: "od.parquet/*/*"}'):
        assert load(spec).fingerprint == twin.fingerprint


HOMES = "vertices: {file: homes.parquet}\nedges: []"


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


@pytest.mark.parametrize(
    "name",
    ["000001_0", "b.parq", "b.snappy", "b.parquet.gz", "b.parquet.gzip", "b.csv", "y=1/m=2/c000"],
)
def test_every_part_counts_whatever_its_name(tmp_path, load, name):
    parts = {"a.parquet": parquet({"id": ["a"]}), name: parquet({"id": ["b"]})}
    save(tmp_path / "homes.parquet", parts)
    for pattern in ("homes.parquet", "'*.parquet'", "'**/*.parquet'", "'homes.parquet/**'"):
        assert load(HOMES.replace("homes.parquet", pattern)).clients.ids == ("a", "b")


def test_what_is_no_part_of_a_folder(tmp_path, load):
    unfinished = ["_temporary/0/b.parquet", ".staging/b", "b._COPYING_", "_metadata"]
    marks = ["_SUCCESS", ".a.crc", "a.crc", "_committed_17", "README.md"]
    files = dict.fromkeys(unfinished, parquet({"id": ["b"]})) | dict.fromkeys(marks, b"text")
    save(tmp_path / "homes.parquet", files | {"000002_0": b""})
    with pytest.raises(urpm.InputError, match="holds no Parquet file"):
        load(HOMES)
    save(tmp_path / "homes.parquet", {"a": parquet({"id": ["a"]})})
    network = load(HOMES)
    assert network.clients.ids == ("a",)
    assert not any("Parquet" in note for note in network.notes)
    save(tmp_path / "homes.parquet", {"more.csv": b"PARENT,id\nx,c"})
    assert "did not count (more.csv)" in load(HOMES).notes[0]
    save(tmp_path / "homes.parquet", {"cut": parquet({"id": ["d"]})[:-9]})
    with pytest.raises(urpm.InputError, match="cut: this is not a readable Parquet file"):
        load(HOMES)


def test_a_delta_lake_table_gets_a_note(tmp_path, load):
    save(tmp_path / "homes.parquet", {"a": parquet({"id": ["a"]}), "_delta_log/0.json": b"{}"})
    assert "since changed or deleted count too" in load(HOMES).notes[0]


def test_nested_partitions_give_their_columns(tmp_path, load, costs):
    lengths = {"from=a/to=X/0": 1, "from=a/to=Y/0": 2, "from=b/run/to=X/0": 4, "from=b/to=Y/0": 8}
    parts = {name: parquet({"length": [length]}) for name, length in lengths.items()}
    save(tmp_path / "od.parquet", parts)
    assert costs(load(LONG)) == {"X": 5, "Y": 10}


def test_geoparquet(load):
    """Points are degrees unless a `crs` says otherwise, and other shapes only get a note."""
    pytest.importorskip("shapely")
    spec = "vertices: {file: t.parquet, weight: 1}\nmetric: haversine"

    def layer(shape, **about):
        geo = {"primary_column": "g", "columns": {"g": {"encoding": "WKB", **about}}}
        return parquet({"id": ["a"], "g": [shape]}, geo=geo)

    network = load(spec, t_parquet=layer(struct.pack("<BI2d", 1, 1, 8.5, 47)))
    assert (network.clients.xy.tolist(), network.geographic) == ([[8.5, 47]], True)
    utm = pytest.importorskip("pyproj").CRS("EPSG:32632").to_json_dict()
    network = load(spec, t_parquet=layer(struct.pack("<BI2d", 1, 1, 500_000, 0), crs=utm))
    assert network.clients.xy[0] == pytest.approx([9, 0])
    line = layer(struct.pack("<BII4d", 1, 2, 2, 0, 0, 1, 1))
    assert (
        "not all points" in load("vertices: {file: t.parquet}\nedges: []", t_parquet=line).notes[0]
    )


def test_refusals(load, monkeypatch):
    data = parquet(ENDS | {"length": [1, 2, 3, 4]})
    for broken in (b"", data[:-9], data[40:], b"from,to,length"):
        with pytest.raises(urpm.InputError, match="not a readable Parquet file"):
            load(LONG, od_parquet=broken)
    with pytest.raises(urpm.InputError, match="has only decimal points"):
        load('distances: {file: od.parquet, decimal: ","}', od_parquet=data)
    with pytest.raises(urpm.InputError, match="row 3, column 'to': the id is empty"):
        load(LONG, od_parquet=parquet(ENDS | {"to": [1, 2, None, 3], "length": [1] * 4}))
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    pq.write_table(pa.table({"from": np.zeros(200_000)}), sink := pa.BufferOutputStream())
    with pytest.raises(urpm.InputError, match="unpacks to more than 1 MB"):
        load(LONG, od_parquet=sink.getvalue().to_pybytes())


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.binary(), pa.binary(10_000)])
def test_long_repeated_text_counts_in_every_cell(load, monkeypatch, kind):
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)

    def loaded(copies):
        texts = pa.array(["x" * 10_000] * copies + [None] * (200 - copies), kind)
        sink = pa.BufferOutputStream()
        pq.write_table(pa.table({"id": np.arange(200), "about": texts}), sink)
        return load(HOMES, homes_parquet=sink.getvalue().to_pybytes())

    with pytest.raises(urpm.InputError, match="more than 1 MB"):
        loaded(110)
    if not pa.types.is_fixed_size_binary(kind):  # whose nulls take room too
        assert len(loaded(90).clients) == 200


def test_the_lengths_of_a_long_table_never_become_text(load, monkeypatch):
    sizes = []
    real_texts = NumberColumn.texts

    def recording_texts(column):
        sizes.append(len(column))
        return real_texts(column)

    monkeypatch.setattr(NumberColumn, "texts", recording_texts)
    data = parquet(ENDS | {"length": [1.5, None, 9999, 4]})
    network = load("distances: {file: od.parquet, unreachable: 9999}", od_parquet=data)
    assert network.distance.lengths.size == 2
    assert max(sizes, default=0) <= 1


@pytest.mark.parametrize("size", [5, 60, 10_000])
def test_numbering_agrees_with_a_dictionary(size):
    numbers = np.random.default_rng(size).integers(-1, size, 50)
    first = {number: k for k, number in reversed(list(enumerate(numbers))) if number >= 0}
    assert list(zip(*first_of_each(numbers, size), strict=True)) == sorted(first.items())
    numbers = numbers[numbers >= 0]
    seen, places = renumber_in_order_seen(numbers, size)
    assert seen.tolist() == list(dict.fromkeys(numbers))
    assert (seen[places] == numbers).all()
