"""Read whichever kind of file describes a network."""

from dataclasses import replace
from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.formats.benchmarks.orlib import is_orlib, read_orlib
from urpm.inputs.formats.benchmarks.tsplib import is_tsplib, read_tsplib
from urpm.inputs.formats.decoding import read_text, require_file_size
from urpm.inputs.formats.registry import usual_section
from urpm.inputs.join.assemble import assemble_network
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.read import read_spec
from urpm.inputs.text import as_spec_text
from urpm.model.errors import InputError
from urpm.model.network import Network
from urpm.model.study_files import StudyFiles


def load_network(path: Path, metric: str | None) -> Network:
    if section := usual_section(path):
        raise InputError(
            f"{path}: this is a table, which is read through a spec. Draft one with `urpm init "
            f"net.yaml --from FILE...`, or write a YAML file with a line like `{section}: {{file: "
            f"{as_spec_text(path.name)}}}`, and give that file instead."
        )
    log = ReadLog(files=[path])
    text, _ = read_text(path, log)
    if is_orlib(text):
        draft = read_orlib(text, str(path), log)
    elif is_tsplib(text):
        draft = read_tsplib(text, str(path), log)
    else:
        require_file_size(path, len(text), limits.SPEC_BYTES)
        draft = read_spec(text, path, log, metric)
    if metric and (draft.edges or draft.distances):
        raise InputError(f"{path}: it gives its own distances, so --metric has no use. Drop it.")
    if metric:
        options, where = draft.options | {"metric": metric}, draft.where | {"metric": "--metric"}
        draft = replace(draft, options=options, where=where)
    return replace(assemble_network(draft), inputs=(StudyFiles.of(log.files),))
