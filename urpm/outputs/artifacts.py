"""Store the stages' results as plain .npz files, and read them back.

A record's arrays become entries, and its other fields go into the JSON entry `settings`.
"""

import json
import types
import typing
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from urpm.chance.criteria import Criterion
from urpm.chance.statistics import cost_axis, curve
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.runs.atomic import replacing
from urpm.version import VERSION

FORMAT_VERSION = 1
Artifact = Ideal | Cdfs | Result | list[Result]
KINDS: dict[type, str] = {Ideal: "ideal", Cdfs: "cdfs", Result: "result", list: "sweep"}


def write_artifact(artifact: Artifact, path: Path) -> None:
    entries: dict[str, Any] = {}
    if isinstance(artifact, list):
        parts = {f"p{own.cdfs.setup.p}_": own for own in artifact}
        settings = {"results": {key: _encode(own, key, entries) for key, own in parts.items()}}
        setup = artifact[0].cdfs.setup
    else:
        settings = _encode(artifact, "", entries)
        setup = artifact.cdfs.setup if isinstance(artifact, Result) else artifact.setup
    with replacing(path) as file:
        np.savez(
            file,
            format_version=FORMAT_VERSION,
            kind=KINDS[type(artifact)],
            settings=json.dumps(settings | {"urpm": VERSION}, default=float),
            fingerprint=setup.fingerprint,
            **entries,
        )


def _encode(
    artifact: Ideal | Cdfs | Result, prefix: str, entries: dict[str, Any]
) -> dict[str, Any]:
    main = artifact.cdfs if isinstance(artifact, Result) else artifact
    ideal = artifact.ideal if isinstance(artifact, Result) else None
    settings = _flatten(main, prefix, entries)
    z = entries[f"{prefix}z"] = cost_axis(main.costs, *([ideal.costs] if ideal else []))
    entries[f"{prefix}cdf"] = np.apply_along_axis(curve, -1, main.costs, z)
    if ideal:
        settings["ideal"] = _flatten(ideal, f"{prefix}ideal_", entries)
        entries[f"{prefix}ideal_cdf"] = curve(ideal.costs, z)
    return settings


def read_artifact(path: Path) -> Artifact:
    again = "Run the command that made it again."
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise InputError(
                    f"{path}: this is not a urpm artifact. Name a .npz that urpm wrote."
                )
            with zipfile.ZipFile(file) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
                require_memory(2 * size, f"{path}: reading it", "Make it again with fewer samples.")
                _require(archive.testzip() is None, "bytes that fail their checksum")
            file.seek(0)
            with np.load(file, allow_pickle=False) as entries:
                return _decode(entries, path)
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except Exception as error:  # zip, zlib, NumPy and JSON each fail in ways of their own
        raise InputError(f"{path}: this artifact is damaged ({quote(error)}). {again}") from None


def _decode(entries: Mapping[str, Any], path: Path) -> Artifact:
    if "format_version" not in entries:
        raise InputError(f"{path}: urpm did not write this file. Name a .npz that it did.")
    if (version := int(entries["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {version}, newer than the {FORMAT_VERSION} that "
            f"urpm {VERSION} reads. Upgrade urpm."
        )
    kind, settings = str(entries["kind"]), json.loads(str(entries["settings"]))
    _require(version >= 1 and kind in KINDS.values(), "an unknown kind or version")
    if kind == "sweep":
        _require(settings["results"], "no results")
        return [_result(key, own, entries) for key, own in settings["results"].items()]
    _require(str(entries["fingerprint"]) == settings["setup"]["fingerprint"], "two fingerprints")
    if kind == "ideal":
        return _sound_ideal(_rebuild(Ideal, "", settings, entries))
    result = _result("", settings, entries)
    return result if kind == "result" else result.cdfs


def _result(prefix: str, settings: dict[str, Any], entries: Mapping[str, Any]) -> Result:
    cdfs = _sound_cdfs(_rebuild(Cdfs, prefix, settings, entries))
    if "ideal" not in settings:
        return Result(None, cdfs)
    ideal = _sound_ideal(_rebuild(Ideal, f"{prefix}ideal_", settings["ideal"], entries))
    _require(ideal.costs.shape == cdfs.costs.shape[1:], "arrays of unequal lengths")
    _require(len(ideal.open_share) == len(cdfs.layout.sites), "arrays of unequal lengths")
    return Result(ideal, cdfs)


def _flatten(record: Any, prefix: str, entries: dict[str, Any]) -> dict[str, Any]:
    plain = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, np.ndarray | tuple):
            entries[prefix + field.name] = np.asarray(value)
        else:
            nested = is_dataclass(value)
            plain[field.name] = (
                _flatten(value, f"{prefix}{field.name}_", entries) if nested else value
            )
    return plain


def _rebuild(kind: Any, prefix: str, plain: dict[str, Any], entries: Mapping[str, Any]) -> Any:
    values: dict[str, Any] = {}
    for name, hint in typing.get_type_hints(kind).items():
        is_union = typing.get_origin(hint) in (types.UnionType, typing.Union)
        options = typing.get_args(hint) if is_union else (hint,)
        base = typing.get_origin(options[0]) or options[0]
        if plain.get(name, ...) is None and type(None) in options:
            values[name] = None
        elif is_dataclass(base):
            values[name] = _rebuild(base, f"{prefix}{name}_", plain[name], entries)
        elif base in (str, int, float, bool):
            values[name] = base(plain[name])
        else:
            array = entries[prefix + name]
            values[name] = tuple(array.tolist()) if base is tuple else array
    return kind(**values)


def _sound_ideal(ideal: Ideal) -> Ideal:
    _require(ideal.costs.ndim == 1 and ideal.costs.shape == ideal.bounds.shape, "misshapen arrays")
    _require(0 < len(ideal.costs) <= ideal.setup.samples, "a wrong number of scenarios")
    _require(np.isfinite([ideal.costs, ideal.bounds]).all(), "costs that are not finite")
    return ideal


def _sound_cdfs(cdfs: Cdfs) -> Cdfs:
    (plans, count), clients = cdfs.costs.shape, len(cdfs.layout.clients)
    _require(plans > 0 and 0 < count <= cdfs.setup.samples, "a wrong number of scenarios")
    _require(np.isfinite(cdfs.costs).all(), "costs that are not finite")
    _require(
        cdfs.plans.shape == (plans, cdfs.setup.p)
        and len(cdfs.named) == len(cdfs.objective) == len(cdfs.fresh) == plans,
        "misshapen plans",
    )
    _require(cdfs.assignment.shape == cdfs.distance.shape == (plans, clients), "misshapen arrays")
    for sites in (cdfs.plans, cdfs.assignment):
        _require(sites.dtype.kind == "i" and sites.max() < len(cdfs.layout.sites), "unknown sites")
    _require(str(Criterion.parse(cdfs.criterion)) == cdfs.criterion, "an unknown criterion")
    return cdfs


def _require(sound: Any, otherwise: str) -> None:
    if not sound:
        raise ValueError(f"it holds {otherwise}")
