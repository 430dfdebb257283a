"""Read whichever kind of file describes a network."""

from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.assemble import assemble
from urpm.inputs.journal import Journal
from urpm.inputs.orlib import is_orlib, read_orlib
from urpm.inputs.spec import read_spec
from urpm.inputs.text import read_text, require_size
from urpm.model.network import Network


def load_network(path: Path) -> Network:
    journal = Journal()
    text, _ = read_text(path, journal)
    if is_orlib(text):
        return assemble(read_orlib(text, str(path), journal))
    require_size(path, len(text), limits.SPEC_BYTES)
    return assemble(read_spec(text, path, journal))
