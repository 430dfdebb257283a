"""Read a `Network` from a file of any kind, or build one from a `Spec`.

The file may be a YAML spec, an OR-Library p-median file or a TSPLIB file. Each is first read as a
`RawNetwork`, whose lists are then joined by id.
"""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.formats.benchmarks.orlib import is_orlib, read_orlib
from urpm.inputs.formats.benchmarks.tsplib import is_tsplib, read_tsplib
from urpm.inputs.formats.decoding import read_text, require_file_size
from urpm.inputs.formats.registry import usual_section
from urpm.inputs.join.raw_network import METRIC_KEYWORD, RawNetwork
from urpm.inputs.join.spare_points import assemble_with_spare_points
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.document import Spec
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.parameters import require_parameters
from urpm.inputs.spec.read import read_sections
from urpm.inputs.text import as_spec_text
from urpm.model.errors import InputError, option
from urpm.model.network import Network
from urpm.model.study_files import StudyFiles


def load_network(
    path: Path,
    metric: str | None,
    metric_source: str = METRIC_KEYWORD,
    overrides: Mapping[str, Item] | None = None,
) -> Network:
    """Return the network that a file describes. A `metric` overrides the file's own.

    `metric_source` says how that was given, so that a note can advise another in the same form.
    `overrides` are values for some of a spec's parameters, by name.
    """
    overrides = overrides or {}
    _refuse_bare_table(path)
    log = ReadLog(files=[path])
    text, _ = read_text(path, log)
    for is_of_format, read_benchmark in ((is_orlib, read_orlib), (is_tsplib, read_tsplib)):
        if is_of_format(text):
            require_parameters(overrides, names=[])
            return _assemble(read_benchmark(text, str(path), log), metric, metric_source)
    require_file_size(path, len(text), limits.SPEC_BYTES)
    spec = replace(Spec.parse(text, path, log), overrides=overrides)
    return build_network(spec, metric, metric_source)


def build_network(
    spec: Spec, metric: str | None = None, metric_source: str = METRIC_KEYWORD
) -> Network:
    """Return the network that a spec describes, after checking its keys and reading its tables.

    The spec is left as it is, so it can be built again. A `metric` overrides the spec's own.
    """
    raw = read_sections(spec, deepcopy(spec.log), has_metric=bool(metric))
    return _assemble(raw, metric, metric_source)


def _refuse_bare_table(path: Path) -> None:
    section = usual_section(path)
    if section:
        raise InputError(
            f"{path}: this is a table, which is read through a spec. Draft one with `urpm init "
            f"net.yaml --from FILE...`, or write a YAML file with a line like `{section}: {{file: "
            f"{as_spec_text(path.name)}}}`, and give that file instead."
        )


def _assemble(raw: RawNetwork, metric: str | None, metric_source: str) -> Network:
    """Return the joined network, under any overriding `metric`, with a record of its files."""
    if metric:
        raw = _with_metric(raw, metric, metric_source)
    network = assemble_with_spare_points(raw)
    if not raw.log.files:
        return network
    return replace(network, inputs=(StudyFiles.of(raw.log.files),))


def _with_metric(raw: RawNetwork, metric: str, metric_source: str) -> RawNetwork:
    if raw.edges or raw.distances:
        raise InputError(
            f"{raw.name}: it gives its own distances, so {option('metric')} has no use. Drop it."
        )
    return replace(
        raw, options=raw.options | {"metric": metric}, where=raw.where | {"metric": metric_source}
    )
