"""The public functions that read a network from files, and that draft a spec for data files."""

import os
from collections.abc import Iterable
from pathlib import Path

from urpm.api.options import File
from urpm.inputs.load import load_network
from urpm.inputs.log import warn_of_notes
from urpm.model.errors import option, require_one_of
from urpm.model.network import METRICS, Network


def load(path: File, *, metric: str | None = None) -> Network:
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
    network = load_network(Path(path), metric)
    warn_of_notes(network.notes)
    return network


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
