"""One declaration is enough for a new column or format."""

import sys
from types import SimpleNamespace

import pytest
from helpers import write

import urpm
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.reading import read_values
from urpm.inputs.cells.tables.table import table_from_records
from urpm.inputs.formats import registry
from urpm.inputs.formats.reader import FileContents
from urpm.inputs.join.assemble import join_places
from urpm.inputs.log import ReadLog
from urpm.inputs.spec import keys, table_keys
from urpm.inputs.spec.document import Spec
from urpm.inputs.spec.read import read_sections

WAYS = [
    "edges: [[v10, v2, 1], [v2, v1, 1]]",
    "distances: [[v10, v2, 1], [v2, v1, 1]]",
    "metric: euclidean",
]
TOWNS = "id,x,y,rent,stop,label\nv10,0,0,10,s,Ten\nv1,0,1,1,t,One\nv2,1,0,2,s,Two\n"
VERTICES = [
    "{file: towns.csv, rent: rent, stop: stop, label: label}",
    """
  - {id: v10, x: 0, y: 0, rent: 10, stop: s, label: Ten}
  - {id: v1, x: 0, y: 1, rent: {distribution: uniform, params: [0, 2]}, stop: t, label: One}
  - {id: v2, x: 1, y: 0, rent: 2, stop: s, label: Two}""",
]


@pytest.fixture
def joined(tmp_path, monkeypatch):
    """Declare three new columns, and return a function from a spec to its clients and sites."""
    added = (
        table_keys.ColumnKey(
            "rent", "A trial column.", keys.PLACES, read=read_values, is_value=True
        ),
        table_keys.ColumnKey("stop", "A trial column.", keys.PLACES, read=ColumnReader.ids),
        table_keys.ColumnKey(
            "label", "A trial column.", keys.PLACES, read=lambda reader, key: reader.cells(key).text
        ),
    )
    monkeypatch.setattr(table_keys, "TABLE_KEYS", table_keys.TABLE_KEYS + added)
    write(tmp_path, TOWNS, "towns.csv")
    return lambda text: join_places(
        read_sections(Spec.parse(text, tmp_path / "net.yaml"), ReadLog())
    )[:2]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("vertices", VERTICES, ids=["file", "inline"])
def test_a_new_column_follows_its_rows(joined, vertices, way):
    for places in joined(f"vertices: {vertices}\n{way}"):
        stops = places.columns["stop"]
        assert places.ids.names == ["v1", "v2", "v10"]
        assert places.columns["rent"].mean().tolist() == [1, 2, 10]
        assert [stops.names[code] for code in stops.codes] == ["t", "s", "s"]
        assert places.columns["label"].tolist() == ["One", "Two", "Ten"]


def test_a_new_column_counts_only_once_the_spec_names_it(joined):
    clients, _ = joined("vertices: {file: towns.csv, stop: stop}\nmetric: euclidean")
    assert list(clients.columns) == ["stop"]


def test_a_new_format_may_share_an_extension(tmp_path, monkeypatch):
    """A format may take `.json` for distances, and leave it to GeoJSON in other sections."""
    table = table_from_records(
        "r.json", [{"from": "a", "to": "b", "length": "4"}], "row", "a reply"
    )
    reader = SimpleNamespace(read=lambda request: FileContents(table))
    reply = registry.FileFormat("reply", (".json",), (), ("distances",))
    monkeypatch.setitem(sys.modules, "urpm.inputs.formats.reply", reader)
    kept_formats = [known for known in registry.FORMATS if known.module != "routers.replies"]
    monkeypatch.setattr(registry, "FORMATS", (*kept_formats, reply))
    network = urpm.load(write(tmp_path, "distances: {file: r.json}"))
    assert network.distance.lengths.mean().tolist() == [4]
    assert registry.find_format(tmp_path / "r.json", "edges").module == "layers.geojson"
    with pytest.raises(urpm.InputError, match=r"r\.json has no sheets"):
        urpm.load(write(tmp_path, "distances: {file: r.json, sheet: a}"))


def test_formats_name_only_declared_keys_and_sections():
    for file_format in registry.FORMATS:
        assert set(file_format.sections) <= set(keys.SECTIONS)
        assert set(file_format.keys) <= {key.name for key in table_keys.TABLE_KEYS}


def test_every_key_is_described_in_whole_sentences():
    declared = [*keys.SECTION_KEYS, *keys.OPTION_KEYS, *keys.LONG_FORM, *table_keys.TABLE_KEYS]
    declared += [subkey for key in declared for subkey in key.subkeys]
    assert [key.name for key in declared if not key.description.endswith(".")] == []


def test_the_described_subkeys_are_those_that_are_parsed(load):
    def keys_offered_for(spec):
        with pytest.raises(urpm.InputError) as refusal:
            load(spec)
        return str(refusal.value).partition("The keys are ")[2].rstrip(".").split(", ")

    for key in keys.SECTION_KEYS + keys.OPTION_KEYS:
        if key.subkeys:
            spec = f"edges: [[a, b, 1]]\n{key.name}: {{qqqq: 1}}"
            assert keys_offered_for(spec) == [subkey.name for subkey in key.subkeys]
    assert keys_offered_for("edges: [[a, b, {qqqq: 1}]]") == [key.name for key in keys.LONG_FORM]
