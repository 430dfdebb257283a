"""The public functions that store an answer, read it back, draw it, report it and export it.

None of them ever replaces a file that the answer was made from, and each writes its file whole or
not at all.
"""

from pathlib import Path
from typing import TYPE_CHECKING, overload

from urpm.api.options import File
from urpm.api.running import as_view
from urpm.outputs import files
from urpm.outputs.artifacts.inputs import Artifact
from urpm.outputs.artifacts.npz import read_artifact
from urpm.results.result import Result

if TYPE_CHECKING:  # matplotlib is slow to import, so it waits until something is drawn
    from matplotlib.figure import Figure
else:
    Figure = object  # so that the annotations can still be evaluated


def save(artifact: Artifact, path: File) -> None:
    """Store an answer as a .npz artifact, which is written whole or not at all.

    `read` gives it back, and `rank`, `plot`, `report` and `export` take its path. It is a plain
    NumPy archive, which `numpy.load` opens without pickle.

    Parameters
    ----------
    artifact : Result, list of Result, Ideal or Cdfs
        What `solve`, `sweep`, `rank`, `ideal` or `cdf` returned.
    path : str or path
        The file to write, usually with the extension .npz. An earlier one is replaced.

    Raises
    ------
    InputError
        If `artifact` is not such an answer, or `path` is one of the files that it was made from.
    UrpmError
        If `path` cannot be written, as in a missing folder or on a full disk.

    Examples
    --------
    >>> import os, tempfile
    >>> result = urpm.solve("samples/paper.yaml", samples=64)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     urpm.save(result, f"{folder}/result.npz")
    ...     os.listdir(folder)
    ['result.npz']
    """
    as_view(artifact).save(Path(path))


def read(path: File) -> Artifact:
    """Read back an answer from a .npz artifact, which this or any earlier release may have written.

    Parameters
    ----------
    path : str or path
        A file that `save` wrote, or that a command wrote with -o.

    Returns
    -------
    Result, list of Result, Ideal or Cdfs
        The kind of answer that was stored. A sweep comes back as a list.

    Raises
    ------
    InputError
        If the file is missing, damaged, not an artifact, or written by a newer release.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     urpm.save(urpm.solve("samples/paper.yaml", samples=64), f"{folder}/result.npz")
    ...     result = urpm.read(f"{folder}/result.npz")
    >>> result.plans[0].sites
    ('v2', 'v4')
    """
    return read_artifact(Path(path))


@overload
def plot(result: Result | list[Result] | File, path: File, *, kind: str = ...) -> None: ...
@overload
def plot(result: Result | list[Result] | File, path: None = ..., *, kind: str = ...) -> Figure: ...
def plot(
    result: Result | list[Result] | File, path: File | None = None, *, kind: str = "both"
) -> Figure | None:
    """Draw a result or a sweep, into a picture file or as a matplotlib figure.

    Parameters
    ----------
    result : Result, list of Result, str or path
        What `solve`, `rank` or `sweep` returned, or its .npz artifact.
    path : str or path, optional
        The file to write. Its extension is .png, .svg or .pdf, and chooses the format. Without it,
        nothing is written and the figure is returned.
    kind : {"both", "map", "curves", "journeys", "loads"}, default "both"
        What to draw. "map" shows who is served where, "curves" the plans' chance distributions,
        "journeys" the share of demand at each distance, and "loads" what the sites serve. "both"
        is the map beside the curves, or beside the journeys if no value varies. Of a sweep,
        "journeys" shows each plan's mean and longest journey, "loads" is refused, and the others
        show each plan's cost.

    Returns
    -------
    matplotlib.figure.Figure or None
        The figure if there is no `path`, with one of its `axes` for each map or chart. A notebook
        shows it when it is a cell's value. pyplot does not hold it, so it needs no closing.

    Raises
    ------
    InputError
        If `result` is of another kind, `kind` or the extension is unknown, or `path` cannot be
        written or is one of the files that the result was made from.
    UrpmError
        If writing fails, as on a full disk.

    Examples
    --------
    >>> import os, tempfile
    >>> result = urpm.solve("samples/paper.yaml", samples=64)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     urpm.plot(result, f"{folder}/curves.svg", kind="curves")
    ...     os.listdir(folder)
    ['curves.svg']
    >>> figure = urpm.plot(result, kind="curves")
    >>> figure.axes[0].get_title(loc="left")
    'Chance of staying within a cost'
    """
    if path is None:
        return files.draw_picture(as_view(result), kind)
    files.require_target(Path(path), files.PICTURE_EXTENSIONS)
    files.write_picture(as_view(result), Path(path), kind)
    return None


def report(result: Result | list[Result] | File, path: File) -> None:
    """Write one web page on a result or a sweep, to hand on to those who decide.

    The page says what to do, what that changes and how sure it is, with a map, charts, tables and
    the assumptions. It has no scripts and makes no requests.

    Parameters
    ----------
    result : Result, list of Result, str or path
        What `solve`, `rank` or `sweep` returned, or its .npz artifact.
    path : str or path
        The file to write, with the extension .html or .htm.

    Raises
    ------
    InputError
        If `result` is of another kind, or `path` has another extension, cannot be written or is one
        of the files that the result was made from.
    UrpmError
        If writing fails, as on a full disk.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> result = urpm.solve("samples/paper.yaml", samples=64)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "plan.html")
    ...     urpm.report(result, page)
    ...     "<h1>Open v2, v4</h1>" in page.read_text("utf-8")
    True
    """
    files.require_target(Path(path), files.REPORT_EXTENSIONS)
    files.write_report(as_view(result), Path(path))


def export(result: Result | list[Result] | File, path: File, *, table: str | None = None) -> None:
    """Write the best plan and who it serves, or one table, for a spreadsheet or a GIS.

    Parameters
    ----------
    result : Result, list of Result, str or path
        What `solve` or `rank` returned, or its .npz artifact. A sweep needs `table`; otherwise give
        one of its results.
    path : str or path
        The file to write, whose extension chooses the format. A .csv has a row for each client. An
        .xlsx has the sheets summary, sites, clients and ranking, and any of costs and of rules. A
        .geojson or a .gpkg has the sites, the clients and lines between them; a .gpkg needs the
        `gis` extra.
    table : {"plans", "sites", "clients", "curves", "rules", "costs"}, optional
        Write this one of the tables of `Result.to_frames` instead, to a .csv. It needs no pandas.
        Only a study with ``rules`` has "rules", and only one in money has "costs".

    Raises
    ------
    InputError
        If `result` is of another kind, if GeoJSON is asked of places with no longitude and
        latitude, if `table` is unknown or its file is no .csv, or if `path` has another extension,
        cannot be written or is one of the files that the result was made from.
    UrpmError
        If writing fails, as on a full disk.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> result = urpm.solve("samples/paper.yaml", samples=64)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = pathlib.Path(folder, "plan.csv")
    ...     urpm.export(result, table)
    ...     table.read_text("utf-8").splitlines()[0]
    'client,site,demand,expected_distance'
    """
    if table is None:
        files.require_target(Path(path), files.EXPORT_EXTENSIONS)
        files.write_export(as_view(result), Path(path))
    else:
        files.require_table_target(Path(path))
        files.write_table(as_view(result), Path(path), table)
