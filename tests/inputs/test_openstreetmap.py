import bz2
import codecs
import gzip
import os
import random
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from urpm.inputs import limits
from urpm.inputs.formats.openstreetmap import extract
from urpm.inputs.formats.openstreetmap import ways as osm
from urpm.inputs.formats.reader import ReadRequest
from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError

osmium = pytest.importorskip("osmium")

STEP = 6_378_137 * np.radians(0.001)  # metres between nodes, which lie along the equator


def tags_of(text):
    return dict(pair.split("=") for pair in text.split(", ") if pair)


def tag_elements(text):
    return "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags_of(text).items())


def node(k, tags="", extra=""):
    return f'<node id="{k}" lon="{k / 1000}" lat="0" {extra}>{tag_elements(tags)}</node>'


def nodes(*numbers):
    return "".join(map(node, numbers))


def way(k, refs, tags="highway=residential", extra=""):
    listed = "".join(f'<nd ref="{ref}"/>' for ref in refs)
    return f'<way id="{k}" {extra}>{listed}{tag_elements(tags)}</way>'


def xml(*parts):
    return f'<osm version="0.6">\n{"".join(parts)}</osm>'.encode()


TOWN = xml(
    nodes(1, 2, 3, 4),
    way(20, [3, 4], "highway=primary, oneway=-1, maxspeed=40"),
    way(10, [1, 2, 3]),
    way(30, [1, 4], "highway=footway"),
)
TOWN_LINES = [(10, [1, 2, 3]), (20, [3, 4])]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def contents(data, name="town.osm", log=None, **keys):
        if data is not None:
            Path(name).write_bytes(data)
        return osm.read(ReadRequest(Path(name), "edges", keys, None, log or ReadLog()))

    return contents


@pytest.fixture
def as_pbf(tmp_path):
    def converted(data, options=""):
        path = tmp_path / "made.pbf"
        file = osmium.io.File(str(path), f"pbf{options}")
        path.unlink(missing_ok=True)
        with osmium.SimpleWriter(file) as writer:
            for item in osmium.FileProcessor(osmium.io.FileBuffer(data, "osm")):
                writer.add(item)
        return path.read_bytes()

    return converted


def lines_of(contents):
    lines = contents.lines
    assert lines.xy == pytest.approx(np.outer(lines.node_ids, (0.001, 0)))
    runs = np.split(lines.node_ids, lines.start[1:-1])
    ways = contents.table.row_numbers[lines.row]
    return [(k, run.tolist()) for k, run in zip(ways.tolist(), runs, strict=True)]


def test_each_usable_way_is_a_row(read):
    town = read(TOWN)
    assert lines_of(town) == TOWN_LINES
    assert town.directions.tolist() == [0, -1]
    assert town.table.headers == ["length", "minutes", "name", "highway", "osm_id"]
    assert town.table.where_row(1) == "town.osm, way 20"
    assert town.table.how_read == "OpenStreetMap, mode drive"
    expected = [[2 * STEP, 2 * STEP / 500], [STEP, STEP * 60 / 40_000]]
    assert town.table.cells[:, :2].astype(float) == pytest.approx(np.array(expected))
    walked = read(TOWN, mode="walk")
    assert walked.directions.tolist() == [0, 0, 0]
    assert float(walked.table.cells[2, 1]) == pytest.approx(3 * STEP * 60 / 5000)


def test_a_way_whose_directions_differ_has_a_row_for_each(read):
    uneven = "highway=primary, maxspeed:forward=60, maxspeed:backward=30"
    town = read(xml(nodes(1, 2, 4, 5, 6), way(1, range(1, 6), uneven), way(2, [5, 6])))
    assert lines_of(town) == [(1, [1, 2]), (1, [4, 5])] * 2 + [(2, [5, 6])]
    assert town.directions.tolist() == [1, -1, 0]
    minutes = town.table.cells[:, 1].astype(float)
    assert minutes == pytest.approx([2 * STEP / 1000, 2 * STEP / 500, STEP / 500])


def test_a_ferry_takes_its_duration_unless_it_is_clipped(read):
    ferry = "route=ferry, duration=1:30"
    log = ReadLog()
    data = xml(nodes(1, 2), way(1, [1, 2], ferry), way(2, [1, 2, 3], ferry))
    minutes = read(data, log=log, mode="walk").table.cells[:, 1].astype(float)
    assert minutes == pytest.approx([90, STEP * 60 / 20_000])
    assert "ferries (2)" in log.notes[0]
    assert "For 1 with no usable `duration`" in log.notes[0]


@pytest.mark.parametrize("edge", [7, -7])
def test_a_square_that_is_a_multipolygon_is_walked_around(read, as_pbf, edge):
    def square(k, member, tags, extra=""):
        members = f'<member type="way" ref="{member}" role="outer"/>'
        tags = tag_elements(f"type=multipolygon, {tags}")
        return f'<relation id="{k}" {extra}>{members}{tags}</relation>'

    streets = nodes(1, 2, 3, 4), way(1, [1, 2]), way(edge, [2, 3, 4, 2], ""), way(8, [1, 4], "")
    squares = square(1, edge, "highway=pedestrian"), square(2, 8, "highway=footway, foot=no")
    deleted = square(3, 8, "highway=pedestrian", "action='delete'")
    for data in (xml(*streets, *squares, deleted), as_pbf(xml(*streets, *squares))):
        assert dict(lines_of(read(data, mode="walk"))) == {1: [1, 2], edge: [2, 3, 4, 2]}
        assert lines_of(read(data)) == [(1, [1, 2])]


def test_a_car_park_counts_only_if_a_way_meets_it(read):
    car_parks = way(2, [2, 3, 4, 2], "amenity=parking"), way(3, [5, 6, 7, 5], "amenity=parking")
    town = read(xml(nodes(*range(1, 8)), way(1, [1, 2]), *car_parks), mode="walk")
    assert lines_of(town) == [(1, [1, 2]), (2, [2, 3, 4, 2])]


def test_a_clipped_way_never_jumps(read):
    town = read(xml(nodes(1, 2, 4, 6, 7, 8), way(1, range(1, 10)), way(2, [3, 4, 5]), way(3, [])))
    assert lines_of(town) == [(1, [1, 2]), (1, [6, 7, 8])]
    assert float(town.table.cells[0, 0]) == pytest.approx(3 * STEP)
    assert "missing: 1" in town.table.how_read


def test_order_and_repeats_do_not_matter(read):
    numbers = [k for k in range(-20, 40) if k]
    parts = [*map(node, numbers), way(1, numbers), way(-2, [5, 5, -5]), way(1, numbers[:3])] * 2
    for seed in range(5):
        random.Random(seed).shuffle(parts)
        assert lines_of(read(xml(*parts))) == [(-2, [5, -5]), (1, numbers)]


def test_ways_that_carry_their_coordinates(read, as_pbf):
    located = "".join(f'<nd ref="{k}" lon="{k / 1000}" lat="0"/>' for k in (1, 2))
    data = xml(
        '<note>From Overpass</note><meta osm_base="2024"/>',
        '<way id="1"><bounds minlat="0" minlon="0" maxlat="0" maxlon="1"/>',
        f'{located}<nd ref="3"/><nd ref="4"/><tag k="highway" v="road"/></way>{node(3)}',
    )
    assert lines_of(read(data)) == [(1, [1, 2, 3])]
    assert lines_of(read(as_pbf(data, ",locations_on_ways=true"))) == [(1, [1, 2, 3])]


def test_what_an_editor_deleted_is_left_out(read):
    gone = "action='delete' visible='true'"
    parts = nodes(-1, 2), node(3, extra=gone), way(-1, [-1, 2, 3]), way(3, [2, -1], extra=gone)
    assert lines_of(read(xml(*parts))) == [(-1, [-1, 2])]


def test_every_way_of_saving(read, as_pbf):
    saved = {
        "a.osm.pbf": as_pbf(TOWN),
        "raw.pbf": as_pbf(TOWN, ",pbf_compression=none,pbf_dense_nodes=false"),
        "a.osm.gz": gzip.compress(TOWN),
        "a.osm.bz2": bz2.compress(TOWN[:99]) + bz2.compress(TOWN[99:]),
        "marked.osm": b"\xef\xbb\xbf" + TOWN,
        "wide.osm": TOWN.decode().encode("utf-16"),
        "misnamed.pbf": TOWN,
        "Töölö.OSM": TOWN,
        "-": TOWN,
    }
    for name, data in saved.items():
        assert lines_of(read(data, name)) == TOWN_LINES, name


def test_osmium_is_given_only_an_absolute_path(read, monkeypatch):
    """It would take a name that starts with a scheme for a URL."""
    names = []
    real_file = osmium.io.File

    def recording_file(name, file_format):
        names.append(name)
        return real_file(name, file_format)

    monkeypatch.setattr(osmium.io, "File", recording_file)
    read(TOWN)
    assert list(map(os.fsdecode, names)) == [str(Path.cwd() / "town.osm")]


@pytest.mark.skipif(sys.platform == "win32", reason="it imitates Windows")
@pytest.mark.parametrize(
    ("name", "temporary", "opened"),
    [
        ("Töölö", "temp", ["Töölö"]),
        ("Łódź", "Jürgen", ["extract"]),  # a copy
        ("Łódź", "Michał", []),  # from memory
    ],
)
def test_a_path_that_is_not_ascii_on_windows(read, as_pbf, monkeypatch, name, temporary, opened):
    """Windows in Western Europe reads the bytes of a name as cp1252, which has ö but not ł."""
    saved = [TOWN, as_pbf(TOWN)]
    real_file = osmium.io.File
    names = []

    def windows_file(path, file_format):
        path = (path if isinstance(path, bytes) else str(path).encode()).decode("cp1252")
        names.append(Path(path).name)
        return real_file(path, file_format)

    def code_page(encoding):
        return codecs.lookup("cp1252") if encoding == "mbcs" else None

    Path(temporary).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path(temporary).absolute()))
    monkeypatch.setattr(extract, "_IS_WINDOWS", True)
    monkeypatch.setattr(osmium.io, "File", windows_file)
    codecs.register(code_page)
    try:
        for data in saved:
            assert lines_of(read(data, name)) == TOWN_LINES
    finally:
        codecs.unregister(code_page)
    assert names == opened * len(saved)
    assert not list(Path(temporary).iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_path_that_is_not_utf8(read):
    assert lines_of(read(TOWN, os.fsdecode("Töölö.osm".encode("latin-1")))) == TOWN_LINES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "no such file"),
        (b"", "Download or export it again"),
        (TOWN[:-30], "cut short"),
        (gzip.compress(TOWN)[:-20], "cut short"),
        (bz2.compress(TOWN)[:-20], "cut short"),
        (b'{"elements": []}', "not OpenStreetMap"),
        (b"<html><body>Too many requests</body></html>", "not OpenStreetMap"),
        (TOWN.replace(b'lat="0"', b'lat="north"'), "damaged"),
        (TOWN.replace(b'id="1"', b'id="one"'), "damaged"),
        (TOWN.replace(b'lat="0"', b'lat="95"'), "node 1: .* WGS 84"),
        (b'<!DOCTYPE osm [<!ENTITY a "b">]>' + TOWN, "line 1: .* XML entities"),
        (xml("<a>" * 40, "</a>" * 40), "nested"),
        (b'<osmChange version="0.6"><create/></osmChange>', "changes"),
        (xml('<action type="create"/>'), "changes"),
        (xml(node(1, extra='visible="false"')), "time-filter"),
        (xml(*(way(1, [1, 2], extra=f'version="{k}"') for k in (1, 2))), "versions of way 1"),
        (xml(nodes(1, 2), way(1, [1, 2]), "<remark>runtime error: timed out</remark>"), "incompl"),
        (xml('<way id="1"><nd lat="0" lon="0"/></way>'), "out body geom"),
        (xml(way(1, [1, 2])), "lacks the nodes"),
        (xml(nodes(1, 2), way(1, [1, 2], "highway=footway")), "no streets .* `mode: walk`"),
        (xml(), "no streets"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_message(read, data, message):
    with pytest.raises(InputError, match=f"^town.osm.*{message}"):
        read(data)


def test_a_history_file_is_refused(read, as_pbf):
    with pytest.raises(InputError, match="history"):
        read(as_pbf(TOWN, ",history=true"))


def test_a_damaged_pbf_is_never_misread(read, as_pbf):
    intact = as_pbf(TOWN)
    for end in range(0, len(intact), 3):
        with pytest.raises(InputError):
            read(intact[:end])
    with pytest.raises(InputError, match="damaged"):
        read(intact[:-9] + bytes(9))


@pytest.mark.parametrize("broken", [b"high\0ay", b"\0ighway"])
def test_a_zero_byte_in_a_tag_does_not_reach_osmium(read, as_pbf, broken):
    with pytest.raises(InputError, match="zero byte"):
        read(as_pbf(TOWN, ",pbf_compression=none").replace(b"highway", broken))


def test_the_limit_applies_after_unpacking(read, as_pbf, monkeypatch):
    data = xml(nodes(*range(1, 2000)), way(1, range(1, 2000)))
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 2000)
    for packed in (gzip.compress(data), bz2.compress(data), as_pbf(data)):
        with pytest.raises(InputError, match=r"unpacked.*smaller area"):
            read(packed)
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(InputError, match="smaller area"):
        read(TOWN)


def test_each_row_has_its_ways_name_class_and_id(read):
    data = xml(
        nodes(1, 2, 3, 4, 5),
        way(5, [8, 9], "highway=primary, name=Off the map"),
        way(12345678901, [4, 5], "route=ferry, name=Fähre"),
        way(20, [3, 4], "highway=cycleway, oneway=yes, name=High Street"),
        way(10, [1, 2, 3]),
    )
    assert read(data, mode="bike").table.cells[:, 2:].tolist() == [
        ["", "residential", "10"],
        ["High Street", "cycleway", "20"],
        ["High Street", "cycleway", "20"],
        ["Fähre", "ferry", "12345678901"],
    ]


def test_the_details_of_ways_are_not_called_unused(load):
    network = load("edges: {file: town.osm}", town_osm=TOWN)
    assert [headers for _, headers in network.unused_columns] == [("minutes",)]
