"""Write and read artifacts: the .npz files that hold an ideal, some plans, a result or a sweep.

Each array is an *entry* of the file, and all else is plain data in one JSON entry, the *settings*.
A result's ideal has the prefix `ideal_` on its entries, and each result of a sweep has a prefix of
its own. Some entries, such as the curves to plot, are only for other programs and are not read
back.
"""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from urpm.chance.distributions import chance_distribution, cost_axis
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory
from urpm.outputs.artifacts.checks import require, require_sound_cdfs, require_sound_ideal
from urpm.outputs.artifacts.fields import Section
from urpm.outputs.artifacts.inputs import Artifact, inputs_to_keep, with_origin
from urpm.outputs.artifacts.migrations import FORMAT_VERSION, Stored, migrate
from urpm.outputs.artifacts.schema import IDEAL
from urpm.outputs.artifacts.stored_plans import read_cdfs, write_cdfs
from urpm.results.merging import scored_anew
from urpm.results.plan_table import PlanTable
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.runs.atomic import replacing
from urpm.version import VERSION

KINDS: dict[type, str] = {Ideal: "ideal", Cdfs: "cdfs", Result: "result", list: "sweep"}
"""What an artifact's entry `kind` says for each type of thing that it can hold."""

_LAST_INTERPOLATING_FORMAT = 3  # its quantiles of a history lay between days, and proved nothing
_ZIP_SIGNATURE = b"PK"


def write_artifact(artifact: Artifact, path: Path) -> None:
    """Save the artifact whole or not at all, and never over one of its own inputs."""
    section = Section(settings={}, entries={})
    if isinstance(artifact, list):
        _write_sweep(artifact, section)
    elif isinstance(artifact, Result):
        _write_result(artifact, section)
    elif isinstance(artifact, Cdfs):
        _write_result(Result(None, artifact), section)
    else:
        _write_ideal(artifact, section)
        section.entries["z"] = cost_axis(artifact.costs)
        section.entries["cdf"] = chance_distribution(artifact.costs, section.entries["z"])
    setup = artifact[0].setup if isinstance(artifact, list) else artifact.setup
    header: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "kind": KINDS[list if isinstance(artifact, list) else type(artifact)],
        "settings": json.dumps(section.settings | {"urpm": VERSION}, default=float),
        "fingerprint": setup.fingerprint,
    }
    with replacing(path, inputs_to_keep(artifact)) as file:
        np.savez(file, **header, **section.entries)


def is_artifact(path: Path) -> bool:
    """Return whether the file looks like one that `write_artifact` wrote."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "format_version.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_artifact(path: Path) -> Artifact:
    """Return what an artifact of any released format holds, or raise `InputError` on a bad file."""
    try:
        return with_origin(_decode(_load_entries(path), path), path)
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except Exception as error:  # zip, zlib, NumPy and JSON each fail in ways of their own
        raise InputError(
            f"{path}: this artifact is damaged ({quote(error)}). "
            "Run the command that made it again."
        ) from None


def _write_sweep(results: list[Result], section: Section) -> None:
    prefixes = [f"p{result.setup.p}_" for result in results]
    if len(set(prefixes)) < len(results):  # a sweep over the limit
        prefixes = [f"limit{number}_" for number in range(len(results))]
    settings_by_prefix: dict[str, Any] = {prefix: {} for prefix in prefixes}
    for prefix, result in zip(prefixes, results, strict=True):
        _write_result(result, Section(settings_by_prefix[prefix], section.entries, prefix))
    section.settings["results"] = settings_by_prefix


def _write_result(result: Result, section: Section) -> None:
    """Store the plans and any ideal, along with their scores, areas and curves to plot."""
    ideal = result.ideal
    table = result.cdfs.table
    write_cdfs(result.cdfs, section)
    _write_whole_costs(table, section)
    axis = cost_axis(table.costs, ideal.costs) if ideal else cost_axis(table.costs)
    derived = {
        "objective": table.scores.total,
        "z": axis,
        "cdf": np.apply_along_axis(chance_distribution, -1, table.costs, axis),
    }
    if ideal:
        section.settings["ideal"] = {}
        _write_ideal(ideal, section.inner(section.settings["ideal"], "ideal"))
        areas = np.array([plan.area for plan in result.plans[: len(table)]])
        derived["ideal_cdf"] = chance_distribution(ideal.costs, axis)
        derived["area"] = areas
        derived["area_correction"] = areas - (table.excess - ideal.excess).mean(axis=1)
    for key, array in derived.items():
        section.entries[section.prefix + key] = array


def _write_ideal(ideal: Ideal, section: Section) -> None:
    IDEAL.write_fields(ideal, section)
    _write_whole_costs(ideal, section)
    section.entries[f"{section.prefix}bounds"] = ideal.bounds


def _write_whole_costs(record: Ideal | PlanTable, section: Section) -> None:
    """Store the costs with their floor included, and drop their excess if that is the same.

    Without a floor the two are equal, and they are the largest arrays of the file.
    """
    section.entries[f"{section.prefix}costs"] = record.costs
    if record.floor.is_zero:
        del section.entries[f"{section.prefix}excess"]


def _load_entries(path: Path) -> dict[str, Any]:
    """Return every entry of a .npz file, once its size and its checksums have been checked."""
    with path.open("rb") as file:
        if file.read(len(_ZIP_SIGNATURE)) != _ZIP_SIGNATURE:
            raise InputError(f"{path}: this is not a urpm artifact. Name a .npz of urpm's.")
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_memory(2 * size, f"{path}: reading it", "Make it again with fewer samples.")
            require(archive.testzip() is None, "bytes that fail their checksum")
        file.seek(0)
        with np.load(file, allow_pickle=False) as entries:
            return dict(entries)


def _decode(entries: dict[str, Any], path: Path) -> Artifact:
    if "format_version" not in entries:
        raise InputError(f"{path}: urpm did not write this file. Name a .npz that it did.")
    version = int(entries["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {version}, newer than the {FORMAT_VERSION} that "
            f"urpm {VERSION} reads. Upgrade urpm."
        )
    kind = str(entries["kind"])
    settings = json.loads(str(entries["settings"]))
    require(version >= 1 and kind in KINDS.values(), "an unknown kind or version")
    if kind == "sweep":
        require(settings["results"], "no results")
        return [
            _read_result(Section(result_settings, entries, prefix), version)
            for prefix, result_settings in settings["results"].items()
        ]
    require(str(entries["fingerprint"]) == settings["setup"]["fingerprint"], "two fingerprints")
    if kind == "ideal":
        return _read_ideal(Section(settings, entries), version)
    result = _read_result(Section(settings, entries), version)
    return result if kind == "result" else result.cdfs


def _read_result(section: Section, version: int) -> Result:
    """Return the plans in the section, with their ideal if it has one."""
    cdfs = read_cdfs(_to_present_format(Cdfs, section, version))
    require_sound_cdfs(cdfs)
    ideal = None
    if "ideal" in section.settings:
        ideal = _read_ideal(section.inner(section.settings["ideal"], "ideal"), version)
        require(len(ideal.costs) == cdfs.table.scenario_count, "arrays of unequal lengths")
        share_count = 0 if ideal.setup.sites_anywhere else len(cdfs.layout.sites)
        require(len(ideal.open_share) == share_count, "arrays of unequal lengths")
    result = Result(ideal, cdfs)
    is_quantile_of_history = cdfs.setup.days and result.criterion.level is not None
    if is_quantile_of_history and version <= _LAST_INTERPOLATING_FORMAT:
        return scored_anew(result)
    return result


def _read_ideal(section: Section, version: int) -> Ideal:
    ideal: Ideal = IDEAL.read_fields(_to_present_format(Ideal, section, version))
    require_sound_ideal(ideal)
    return ideal


def _to_present_format(kind: type, section: Section, version: int) -> Section:
    """Return the section of one `Ideal` or `Cdfs`, migrated and with no prefix on its entries."""
    entries = {
        key.removeprefix(section.prefix): array
        for key, array in section.entries.items()
        if key.startswith(section.prefix)
    }
    migrate(Stored(kind, section.settings, entries), version)
    entries.setdefault("excess", entries["costs"])  # it is not stored where there is no floor
    return Section(section.settings, entries)
