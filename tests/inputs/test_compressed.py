"""Compressed files read as what they hold, or get one message."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import pytest
from helpers import write

import urpm
from urpm.inputs import limits
from urpm.inputs.formats.registry import find_format, usual_section

OD = b"from,to,length\na,X,44\na,Y,90.5\nb,X,7\nb,Y,13\n"
CLEAN = urpm.from_arrays(distances=[[44, 90.5], [7, 13]], clients=["a", "b"], sites=["X", "Y"])


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def zstd(data):
    return pytest.importorskip("pyarrow").compress(data, "zstd", asbytes=True)


PACK = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": zstd,
    "zip": lambda data: zipped({"od.csv": data}),
}


@pytest.fixture
def distances(tmp_path, load):
    def loaded(name, data):
        write(tmp_path, data, name)
        return load(f"distances: {{file: {name}}}")

    return loaded


@pytest.mark.parametrize("kind", PACK)
def test_each_packing(distances, kind):
    for name in (f"od.csv.{kind}", f"OD.{kind.upper()}"):
        network = distances(name, PACK[kind](OD.decode().encode("utf-16")))
        assert (network.fingerprint, network.notes) == (CLEAN.fingerprint, ())


@pytest.mark.parametrize("kind", ["gz", "bz2", "xz", "zst"])
def test_streams_end_to_end_are_all_read(distances, kind):
    data = PACK[kind](OD[:22]) + PACK[kind](OD[22:])
    assert distances(f"od.csv.{kind}", data).fingerprint == CLEAN.fingerprint


@pytest.mark.parametrize("kind", PACK)
def test_no_part_of_a_file_passes_for_the_whole(distances, kind):
    data = PACK[kind](OD)
    for size in range(len(data)):
        with pytest.raises(urpm.InputError, match=r"cut short|is empty|is not \w+ data"):
            distances(f"od.csv.{kind}", data[:size])


@pytest.mark.parametrize("kind", PACK)
def test_the_limit_counts_what_is_unpacked(distances, monkeypatch, kind):
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    with pytest.raises(urpm.InputError, match="unpacks to more than 1 MB"):
        distances(f"od.csv.{kind}", PACK[kind](OD + b"\n" * 1_000_000))


def test_a_declared_size_is_not_trusted(distances, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 1_000_000)
    data = zipped({"od.csv": bytes(2_000_000)})
    data = data.replace((2_000_000).to_bytes(4, "little"), (20).to_bytes(4, "little"))
    for name in ("od.zip", "od.xlsx"):
        with pytest.raises(urpm.InputError, match="unpacks to more than 1 MB"):
            distances(name, data)


def test_a_zip_may_hold_litter(distances):
    litter = ["d/", "__MACOSX/d/._od.csv", "d/.DS_Store", "README", "d/Read me.txt", "notes.pdf"]
    data = zipped(dict.fromkeys(litter, "") | {"d/od.tsv": OD.replace(b",", b"\t")})
    network = distances("data.zip", data)
    assert network.fingerprint == CLEAN.fingerprint
    assert "d/od.tsv" in network.facts[0]


def encrypted():
    data = bytearray(zipped({"od.csv": OD}))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("od.zip", zipped({"a.csv": OD, "licensed.txt": OD}), "several files: a.csv, licensed.txt"),
        ("od.zip", zipped({"readme.txt": OD}), "holds no table"),
        ("od.zip", encrypted(), "is encrypted"),
        ("od.zip", zipped({"od.csv": OD}, zipfile.ZIP_LZMA), "other than deflate"),
        ("od.zip", zipped({"od.csv.gz": gzip.compress(OD)}), r"Unpack od\.zip"),
        ("od.csv.gz", OD, r"take \.gz off its name"),
        ("od.csv.gz", zipped({"od.csv": OD}), r"Rename it to od\.csv\.zip"),
        ("od.csv.gz", gzip.compress(gzip.compress(OD)), "compressed again"),
        ("od.csv", gzip.compress(OD), r"Rename it to od\.csv\.gz"),
        ("od.tar.gz", b"", r"\.tar files are not read"),
        ("od.gpkg.gz", b"", r"\.gpkg files are not read inside \.gz"),
        ("od.numbers", b"", r"Save od\.numbers as \.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(distances, name, data, message):
    with pytest.raises(urpm.InputError, match=message):
        distances(name, data)


def test_the_inner_name_gives_the_format(tmp_path, load):
    point = {"id": "a", "geometry": {"type": "Point", "coordinates": [8, 47]}}
    graph = b'<graphml><graph><node id="a"/><node id="b"/>'
    graph += b'<edge source="a" target="b"/></graph></graphml>'
    write(tmp_path, gzip.compress(json.dumps({"features": [point]}).encode()), "s.geojson.gz")
    write(tmp_path, gzip.compress(graph), "t.graphml.gz")
    assert load("vertices: {file: s.geojson.gz}\nmetric: haversine").clients.xy.tolist() == [
        [8, 47]
    ]
    assert load("edges: {file: t.graphml.gz, length: 1}").clients.ids == ("a", "b")
    layer = write(tmp_path, zipped({"t.dbf": "", "t.SHP": "", "t.csv": ""}), "t.zip")
    assert find_format(layer, "sites").module == "layers.gis_layers"
    for name in ("x.osm.gz", "x.osm.bz2", "x.osm.pbf"):
        assert find_format(tmp_path / name, "edges").module == "openstreetmap.ways"
        assert usual_section(tmp_path / name) == "edges"


def test_load_unpacks_too(tmp_path):
    tsplib = "TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
    for name, text in (
        ("n.yaml", "edges: [[a, b, 1]]"),
        ("p.txt", "2 1 1\n1 2 5"),
        ("t.tsp", tsplib),
    ):
        plain = urpm.load(write(tmp_path, text, name)).fingerprint
        for packed, data in ((".gz", gzip.compress(text.encode())), (".zip", zipped({name: text}))):
            assert urpm.load(write(tmp_path, data, name + packed)).fingerprint == plain
    with pytest.raises(urpm.InputError, match=r"this is a table.*od\.zip"):
        urpm.load(write(tmp_path, PACK["zip"](OD), "od.zip"))
    with pytest.raises(urpm.InputError, match="no such file"):
        urpm.load(tmp_path / "absent.zip")
