"""Read whichever kind of file describes a network."""

from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.assemble import assemble
from urpm.inputs.journal import Journal
from urpm.inputs.orlib import is_orlib, read_orlib
from urpm.inputs.spec import read_spec
from urpm.inputs.text import read_text, require_size
from urpm.inputs.tsplib import is_tsplib, read_tsplib
from urpm.model.errors import InputError
from urpm.model.network import Network

_TABLES = (".csv", ".tsv", ".xlsx", ".geojson", ".graphml")


def load_network(path: Path, metric: str | None) -> Network:
    if path.suffix.lower() in _TABLES:
        key = "edges" if path.suffix.lower() == ".graphml" else "vertices"
        raise InputError(
            f"{path}: this is a table, which is read through a spec. Write a YAML file with a "
            f"line like `{key}: {{file: {path.name}}}`, and give that file instead."
        )
    journal = Journal()
    text, _ = read_text(path, journal)
    if is_orlib(text):
        draft = read_orlib(text, str(path), journal)
    elif is_tsplib(text):
        draft = read_tsplib(text, str(path), journal)
    else:
        require_size(path, len(text), limits.SPEC_BYTES)
        draft = read_spec(text, path, journal, metric)
    if metric and (draft.edges or draft.distances):
        raise InputError(f"{path}: it gives its own distances, so --metric has no use. Drop it.")
    draft.metric = metric or draft.metric
    return assemble(draft)
