"""GeoPackages, shapefiles and FlatGeobuf: their attributes, their layers, and their faults."""

import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from layer_helpers import FORMATS, STREET, TWO_POINTS, column, parts_of, points, read, save, zipped

import urpm
from urpm.inputs import limits
from urpm.inputs.formats.layers.gis_layers import list_layers
from urpm.inputs.log import ReadLog

every_format = pytest.mark.parametrize("ending", FORMATS)
PAIRS = {"from": ["p0", "p0", "p1", "p1"], "to": ["p0", "p1"] * 2, "length": [0, 3, 5, 0]}


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def patch(path, offset, data):
    old = path.read_bytes()
    path.write_bytes(old[:offset] + data + old[offset + len(data) :])


@pytest.fixture
def shp(tmp_path):
    return save(tmp_path / "a.shp", TWO_POINTS)


@pytest.fixture
def town(tmp_path):
    path = save(tmp_path / "town.gpkg", TWO_POINTS, layer="homes")
    save(path, [STREET], layer="roads")
    save(path, None, PAIRS, layer="trips")
    return save(path, None, {"id": [1], "styleQML": ["<qgis/>"]}, layer="layer_styles")


@every_format
def test_attributes_become_text(tmp_path, ending):
    """Each case is a column's values and their texts. The middle row is null."""
    cases = {
        "small": (np.array([7, 0, -12], np.int32), ["7", "", "-12"]),
        "large": ([2**53 + 1, 0, 2**63 - 1], ["9007199254740993", "", "9223372036854775807"]),
        "single": (np.array([0.1, 0, 3], np.float32), ["0.1", "", "3"]),
        "double": ([0.25, 0, 36061000100.0], ["0.25", "", "36061000100"]),
        "open": ([True, False, False], ["True", "", "False"]),
        "day": (np.array(["2024-02-29"] * 3, "M8[D]"), ["2024-02-29", "", "2024-02-29"]),
        "code": (["007", "", " Łódź "], ["007", "", "Łódź"]),
    }
    if ending != "gpkg":  # these have no such type, so the writer changes the value
        del cases["single" if ending == "shp" else "day"]
    columns = {name: np.ma.array(values, mask=[0, 1, 0]) for name, (values, _) in cases.items()}
    contents = read(save(tmp_path / f"a.{ending}", [TWO_POINTS[0]] * 3, columns))
    texts = {name: column(contents, name) for name in cases}
    assert texts == {name: text for name, (_, text) in cases.items()}
    assert column(contents, "fid") == (["1", "2", "3"] if ending == "gpkg" else ["0", "1", "2"])


def test_the_feature_id_keeps_its_name_and_gaps(tmp_path):
    path = save(tmp_path / "a.gpkg", TWO_POINTS, {"OBJECTID": [4, 2**40]}, FID="OBJECTID")
    assert column(read(path), "objectid") == ["4", str(2**40)]
    assert column(read(save(tmp_path / "a.shp", TWO_POINTS, {"FID": [8, 9]})), "fid") == ["8", "9"]


def test_a_geopackage_value_of_another_type_than_its_column(town):
    run_sql(town, "UPDATE trips SET length = 2.5 WHERE fid = 2")
    run_sql(town, "UPDATE trips SET length = 'none' WHERE fid = 3")
    assert column(read(town, "distances"), "length") == ["0", "2.5", "none", "0"]


def test_a_table_that_another_program_added(tmp_path):
    path = save(tmp_path / "a.gpkg", TWO_POINTS)
    run_sql(
        path,
        'CREATE TABLE od ("from" FLOAT, "to" MEDIUMINT, length INTEGER);'
        "INSERT INTO od VALUES (123456789, 5000000000, 1.5), (1, 2, 'n/a');"
        "CREATE INDEX by_length ON od (length DESC)",
    )
    contents = read(path, "distances")
    columns = [column(contents, name) for name in PAIRS]
    assert columns == [["123456789", "1"], ["5000000000", "2"], ["1.5", "n/a"]]


def test_a_view(town):
    run_sql(
        town,
        "CREATE VIEW back AS SELECT fid, length FROM trips ORDER BY fid DESC;"
        "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('back', 'attributes')",
    )
    contents = read(town, layer="back")
    length_by_id = dict(zip(column(contents, "fid"), column(contents, "length"), strict=True))
    assert length_by_id == {"1": "0", "2": "3", "3": "5", "4": "0"}


def test_a_layer_of_solids_does_not_hide_the_others(town):
    change = "UPDATE gpkg_geometry_columns SET geometry_type_name = 'TIN'"
    run_sql(town, f"{change} WHERE table_name = 'roads'")
    assert column(read(town), "id") == ["p0", "p1"]


def test_a_stale_count_of_features_loses_none(town):
    run_sql(town, "UPDATE gpkg_ogr_contents SET feature_count = 1")
    assert column(read(town), "id") == ["p0", "p1"]


def test_edits_to_a_geopackage_that_is_still_open(town):
    with closing(sqlite3.connect(town, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE trips SET length = 9")
        before = {
            file: file.read_bytes()
            for file in town.parent.glob("*.gpkg*")
            if "shm" not in file.name
        }
        assert column(read(town, "distances"), "length") == ["9"] * 4
        assert before == {file: file.read_bytes() for file in before}


def test_a_deleted_row_of_a_shapefile_is_left_out(shp):
    dbf = shp.with_suffix(".dbf")
    patch(dbf, struct.unpack_from("<H", dbf.read_bytes(), 8)[0], b"*")
    contents = read(shp)
    assert (column(contents, "id"), points(contents).tolist()) == (["p1"], [[8.75, 47.5]])


def test_text_among_a_shapefiles_numbers_is_refused_where_it_is_used(tmp_path):
    shp = save(tmp_path / "a.shp", TWO_POINTS, {"id": [1, 2], "pop": [12345, 6]})
    dbf = shp.with_suffix(".dbf")
    dbf.write_bytes(dbf.read_bytes().replace(b"12345", b"1 234"))
    contents = read(shp)
    assert column(contents, "id") == ["1", "2"]
    with pytest.raises(urpm.InputError, match="'1 234' does not fit the column 'pop'"):
        column(contents, "pop")


@pytest.mark.parametrize(
    ("word", "encoding", "cpg", "driver", "keys", "noted"),
    [
        ("Łódź", "UTF-8", "UTF-8", 0, {}, False),
        ("Łódź", "UTF-8", "65001", 0x57, {}, False),
        ("Łódź", "UTF-8", None, 0x57, {}, False),
        ("Łódź", "CP1250", "1250", 0, {}, False),
        ("Łódź", "CP1250", "\ufeffANSI 1250\r\n", 0, {}, False),
        ("Łódź", "ISO-8859-2", "88592", 0, {}, False),
        ("Łódź", "CP1250", None, 0xC8, {}, False),
        ("Łódź", "CP1250", "UTF-8", 0, {"encoding": "cp1250"}, False),
        ("Тверь", "CP866", "OEM", 0x65, {}, False),
        ("東京", "CP932", "SJIS", 0, {}, False),
        ("Cœur", "CP1252", None, 0x57, {}, True),
        ("Mont-Saint-André", "CP1252", "System", 0, {}, True),
    ],
)
def test_shapefile_encodings(tmp_path, word, encoding, cpg, driver, keys, noted):
    shp = save(tmp_path / "a.shp", TWO_POINTS, {word[:5]: [word, "b"]}, encoding=encoding)
    shp.with_suffix(".cpg").unlink()
    if cpg:
        shp.with_suffix(".CPG").write_text(cpg, "utf-8")
    patch(shp.with_suffix(".dbf"), 29, bytes([driver]))
    assert column(read(shp, log=(log := ReadLog()), **keys), word[:5]) == [word, "b"]
    assert bool(log.notes) == noted


def test_a_wrong_encoding(tmp_path):
    shp = save(tmp_path / "a.shp", TWO_POINTS, {"id": ["Zürich", "b"]}, encoding="CP1252")
    shp.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(urpm.InputError, match=r"is not utf-8 text.*`encoding:"):
        read(shp)
    with pytest.raises(urpm.InputError, match="'hex' is not an encoding"):
        read(shp, encoding="hex")


def test_a_header_that_was_cut_amid_a_character(tmp_path):
    shp = save(tmp_path / "a.shp", TWO_POINTS, {"population": [1, 2]})
    patch(shp.with_suffix(".dbf"), 32, "aнаселение".encode()[:10])
    assert column(read(shp), "aнасе") == ["1", "2"]
    patch(shp.with_suffix(".dbf"), 32, "Einwohnerö".encode()[:10])
    assert column(read(shp), "Einwohner") == ["1", "2"]


def test_the_one_layer_that_fits_is_taken(town):
    assert list_layers(town) == [("homes", "points"), ("roads", "lines"), ("trips", "table")]
    assert read(town).table.name == f"{town}, layer 'homes'"
    assert read(town, "distances").table.name.endswith("'trips'")
    assert read(town, "edges", layer="main.ROADS").lines is not None
    assert read(town, "edges", layer="trips").lines is None
    with pytest.raises(urpm.InputError, match=r"roads \(lines\), trips \(table\).*`layer: roads`"):
        read(town, "edges")
    with pytest.raises(urpm.InputError, match=r"no layer 'home'. Did you mean 'homes'"):
        read(town, layer="home")


def test_a_network_from_one_geopackage(town, load, costs):
    network = load("vertices: {file: town.gpkg, weight: 1}\ndistances: {file: town.gpkg}")
    assert costs(network) == {"p0": 5, "p1": 3}
    assert not network.notes
    assert not network.unused_columns


@pytest.mark.parametrize("fids", [[1, 2], [4, 9]])
def test_a_matrix_in_a_geopackage(tmp_path, load, costs, fids):
    save(tmp_path / "a.gpkg", None, {"fid": fids, "home": [8134, 8135], "s": [1, 2], "t": [4, 8]})
    assert costs(load("distances: {file: a.gpkg, layout: matrix}")) == {"s": 3, "t": 12}


@pytest.mark.parametrize("system", [0, -1])
def test_a_geopackages_undefined_systems(town, system):
    run_sql(town, f"UPDATE gpkg_geometry_columns SET srs_id = {system}")
    with pytest.raises(urpm.InputError, match=r"declares no coordinate system.*`crs:"):
        read(town, "edges", layer="roads")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_prj_file_as_editors_save_it(tmp_path, encoding):
    shp = save(tmp_path / "a.shp", TWO_POINTS, crs="EPSG:27700")
    prj = shp.with_suffix(".prj")
    prj.write_text(prj.read_text() + "\r\n", encoding)
    assert read(shp).table.system.name == "EPSG:27700"


@pytest.mark.slow
@pytest.mark.parametrize("text", ["nonsense", 'PROJCS["cut', 'LOCAL_CS["site",UNIT["metre",1]]'])
def test_an_unknown_prj_file(tmp_path, text):
    shp = save(tmp_path / "a.shp", [STREET])
    shp.with_suffix(".prj").write_text(text)
    with pytest.raises(urpm.InputError, match=r"is unknown.*`crs:"):
        read(shp, "edges")
    assert read(shp, "edges", crs="EPSG:4326").lines.system.name == "WGS 84"


@pytest.mark.parametrize("ending", [".dbf", ".shx"])
def test_a_missing_part(shp, ending):
    shp.with_suffix(ending).unlink()
    with pytest.raises(urpm.InputError, match=f"a{ending} is missing.*together"):
        read(shp)


def test_the_dbf_file_of_another_layer(shp):
    longer_layer = save(shp.with_name("b.shp"), TWO_POINTS * 2)
    shutil.copy(longer_layer.with_suffix(".dbf"), shp.with_suffix(".dbf"))
    with pytest.raises(urpm.InputError, match=r"2 shapes, but its .dbf file has 4 rows"):
        read(shp)


@pytest.mark.parametrize("ending", [*FORMATS, "shx", "dbf", "zip"])
def test_a_file_cut_short(tmp_path, capfd, ending):
    path = save(tmp_path / f"a.{ending if ending in FORMATS else 'shp'}", [STREET] * 9)
    if ending == "zip":
        path = zipped(tmp_path / "a.zip", parts_of(path, "a"))
    part = tmp_path / f"a.{ending}"
    intact = part.read_bytes()
    for size in (0, 14, 60, len(intact) // 2, len(intact) - 40, len(intact) - 3):
        part.write_bytes(intact[:size])
        with pytest.raises(urpm.InputError, match=r"cut short|is not a") as caught:
            read(path, "edges")
        assert "layer0" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


def test_a_shape_that_cannot_be_read_is_not_dropped(tmp_path):
    shp = save(tmp_path / "a.shp", [STREET] * 2)
    patch(shp, 148, struct.pack("<i", 5000))  # the first line's number of points
    path = save(tmp_path / "a.gpkg", [STREET] * 2, kind="LineString", SPATIAL_INDEX="NO")
    run_sql(path, "UPDATE a SET geom = substr(geom, 1, 60) WHERE fid = 1")
    for broken_layer in (shp, path):
        with pytest.raises(urpm.InputError, match="damaged"):
            read(broken_layer, "edges")


@every_format
@pytest.mark.parametrize(
    "name", ["a!b", "a.zip!b", "Zürich 100% #1", "x?y=1;z", "GPKG:a", "file:a", "{a}", "a.b", "-a"]
)
def test_odd_names_and_upper_case(tmp_path, monkeypatch, ending, name):
    save(tmp_path / f"plain.{ending}", TWO_POINTS)
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / (name + file.suffix.upper()))
    monkeypatch.chdir(tmp_path)
    contents = read(Path(f"{name}.{ending.upper()}"))
    assert (column(contents, "id"), contents.table.system.name) == (["p0", "p1"], "WGS 84")


@every_format
def test_another_format_under_a_layers_name(tmp_path, ending):
    source = save(tmp_path / "b.geojson", TWO_POINTS)
    vrt = (
        f'<OGRVRTDataSource><OGRVRTLayer name="b"><SrcDataSource>{source}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    ).encode()
    path = save(tmp_path / f"a.{ending}", TWO_POINTS)
    for data in (vrt, source.read_bytes(), b"fgb\3fgb\1" + vrt):
        path.write_bytes(data)
        for plain_or_zipped in (path, zipped(tmp_path / "z.zip", parts_of(path, "a"))):
            with pytest.raises(urpm.InputError, match=r"this is not a .*it starts with"):
                read(plain_or_zipped)


def test_a_path_is_only_a_path(shp):
    archive = zipped(shp.with_name("z.zip"), parts_of(shp, "a"))
    for text in (f"/vsizip/{archive}/a.shp", f"{archive}!a.shp", f"file://{shp}"):
        with pytest.raises(urpm.InputError, match="there is no such file"):
            read(Path(text))


def test_sqlite_that_is_not_a_plain_geopackage(tmp_path, town):
    run_sql(tmp_path / "a.gpkg", "CREATE TABLE a (id)")
    with pytest.raises(urpm.InputError, match="not a GeoPackage"):
        read(tmp_path / "a.gpkg")
    run_sql(
        town,
        "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, "
        "'CREATE VIRTUAL TABLE v USING VirtualOGR(''b.csv'')')",
    )
    with pytest.raises(urpm.InputError, match="'v' is virtual"):
        read(town)


def test_zips(tmp_path, shp):
    roads = save(tmp_path / "b.shp", [STREET])
    members = parts_of(shp, "data/homes") | parts_of(roads, "data\\roads")
    path = zipped(tmp_path / "z.ZIP", members | {"__MACOSX/data/._homes.shp": b"x"})
    assert list_layers(path) == [("homes", "points"), ("roads", "lines")]
    assert read(path).table.name == f"{path}, layer 'homes'"
    assert read(path, "edges").lines.system.name == "WGS 84"
    namesake = save(tmp_path / "c.gpkg", TWO_POINTS, {"id": [5, 6]}, layer="homes")
    zipped(path, members | {"../old.gpkg": namesake.read_bytes()})
    with pytest.raises(urpm.InputError, match="several of its layers"):
        read(path)
    assert column(read(path, layer="../old.gpkg/homes"), "id") == ["5", "6"]
    assert column(read(path, layer="data/homes.shp"), "id") == ["p0", "p1"]
    with pytest.raises(urpm.InputError, match="holds no layer"):
        read(zipped(path, {"readme.txt": b""}))


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNZIPPED_BYTES"])
def test_limits_apply_to_what_is_unzipped(tmp_path, town, monkeypatch, limit):
    path = zipped(tmp_path / "z.zip", {"town.gpkg": town.read_bytes()})
    monkeypatch.setattr(limits, limit, 2 * path.stat().st_size)
    with pytest.raises(urpm.InputError, match="more than the limit"):
        read(path)
