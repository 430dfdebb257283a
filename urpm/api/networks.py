"""The public functions that build a network from a spec, and that draft a spec for data files."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from urpm.api.options import File
from urpm.inputs.load import build_network, load_network
from urpm.inputs.log import warn_of_notes
from urpm.inputs.spec.document import Spec
from urpm.inputs.spec.items import Item, item_from_python
from urpm.inputs.spec.sources.frame_checks import require_usable_tables
from urpm.model.errors import InputError, option, quote, require_one_of
from urpm.model.network import METRICS, Network

_MAPPING_NAME = "spec"  # what messages and results call a spec that has no file


def load(
    path: File, *, metric: str | None = None, parameters: Mapping[str, float | str] | None = None
) -> Network:
    """Read a network from a YAML spec and the tables that it names, or from a benchmark file.

    Notes on the reading are logged as warnings of the logger `urpm`. Functions that take a network
    also take its path, so loading it first only saves reading it again.

    Parameters
    ----------
    path : str or path
        A YAML spec, an OR-Library file or a TSPLIB file.
    metric : {"euclidean", "manhattan", "haversine", "floor"}, default: the file's own rule
        How to work out distances from the places' coordinates. "haversine" is the great-circle
        distance, and "floor" is the Euclidean distance rounded down.
    parameters : dict, default: the spec's own values
        New values for some of the spec's `parameters`, by name, as `--set` gives them. Each is a
        number, or text such as "L(1, 1.4)".

    Returns
    -------
    Network
        The clients, the candidate sites, their distances and the rules that plans must keep.

    Raises
    ------
    InputError
        If a file cannot be read or understood. The message says where, and how to fix it.

    Examples
    --------
    >>> network = urpm.load("samples/paper.yaml")
    >>> urpm.solve(network, p=2, samples=64).plans[0].sites
    ('v2', 'v4')
    """
    if metric is not None:
        require_one_of(option("metric"), metric, METRICS)
    network = load_network(Path(path), metric, overrides=_parse_overrides(parameters))
    warn_of_notes(network.notes)
    return network


def _parse_overrides(parameters: object) -> dict[str, Item]:
    if parameters is None:
        return {}
    item = item_from_python(parameters, "parameters")
    if not isinstance(item.value, dict):
        raise item.error("this must be a dict from names to values, such as {'growth': 1.2}.")
    return item.value


def from_spec(mapping: Mapping[str, Any], *, folder: File = ".") -> Network:
    """Build a network from a spec that is given as a dict, whose tables may be data frames.

    Wherever a spec has `file`, it may have `data` instead: a pandas DataFrame or a GeoDataFrame.
    That is read as the same table or layer in a file would be, and gives the same results. Its
    cells are copied, so the frame is never changed, and changing it later changes no network.
    Notes on the reading are logged as warnings of the logger `urpm`.

    Parameters
    ----------
    mapping : dict
        The keys of a YAML spec, with Python's values. A list of ids may also be a tuple, a set, an
        array, a Series or an index. A frame's index counts as a column, and gives the ids of
        places that have no column `id`. One that only numbers the rows is read only if a key asks
        for it, as in ``"id": "index"``.
    folder : str or path, default "."
        The folder that the path under any `file` is relative to.

    Returns
    -------
    Network
        The clients, the candidate sites, their distances and the rules that plans must keep.

    Raises
    ------
    InputError
        If a key, a table or a file cannot be understood. The message says where, and how to fix
        it. It counts a frame's rows from 0, as `iloc` does.

    Examples
    --------
    >>> import pandas as pd
    >>> homes = pd.DataFrame({"id": ["Ash", "Elm"], "x": [0, 9], "y": [0, 0], "people": [80, 30]})
    >>> plots = pd.DataFrame({"x": [1, 8], "y": [0, 0]}, index=["West", "East"])
    >>> spec = {
    ...     "vertices": {"data": homes, "weight": "people"},
    ...     "sites": {"data": plots},
    ...     "metric": "euclidean",
    ... }
    >>> urpm.solve(urpm.from_spec(spec), p=1).plans[0].sites
    ('West',)
    """
    _require_mapping(mapping)
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"`folder` is {quote(folder)}. Give the path of a folder.")
    require_usable_tables(mapping, _MAPPING_NAME)
    network = build_network(Spec.from_mapping(mapping, Path(folder), _MAPPING_NAME))
    warn_of_notes(network.notes)
    return network


def _require_mapping(mapping: object) -> None:
    if isinstance(mapping, Mapping):
        return
    remedy = "Give one such as {'vertices': {'data': frame}, 'metric': 'euclidean'}."
    if isinstance(mapping, str | os.PathLike):
        remedy = "Read a spec's file with `urpm.load`."
    raise InputError(
        f"`from_spec` takes a dict of a spec's keys, and not the type {type(mapping).__name__}. "
        f"{remedy}"
    )


def draft(data: Iterable[File], *, folder: File = ".") -> str:
    """Return the text of a commented spec for some data files, as `urpm init --from` writes it.

    It guesses what each file and each column holds. What it left out, what is still to choose, and
    why the spec does not run yet if it does not, are logged as warnings of the logger `urpm`.

    Parameters
    ----------
    data : list of str or path
        The files of places, distances or streets. A single path needs no list.
    folder : str or path, default "."
        The folder in which the spec is to be saved. It names its files by their paths from there.

    Returns
    -------
    str
        The spec, as YAML. Nothing is written. Each choice that is left open is marked CHOOSE.

    Raises
    ------
    InputError
        If a file cannot be read, or no spec can be made of the files.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     towns = pathlib.Path(folder, "towns.csv")
    ...     _ = towns.write_text("id,x,y,population\\nAsh,0,0,50\\nElm,3,4,20\\nOak,6,8,10\\n")
    ...     spec = urpm.draft([towns], folder=folder)
    >>> "file: towns.csv" in spec
    True
    """
    from urpm.drafting.draft import draft_spec

    paths = [data] if isinstance(data, str | os.PathLike) else data
    drafted = draft_spec([Path(path) for path in paths], Path(folder) / "net.yaml")
    warn_of_notes([*drafted.left_out, *drafted.questions])
    if drafted.fault:
        warn_of_notes([drafted.fault])
    return drafted.text
