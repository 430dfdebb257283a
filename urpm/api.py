"""The public functions. Each command is a thin wrapper over one of them."""

import logging
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar, Unpack, cast

from urpm.inputs.load import load_network
from urpm.inputs.text import tidy_name
from urpm.model.errors import InfeasibleError, InputError, option, quote, require_one_of
from urpm.model.feasibility import require_in_range
from urpm.model.network import METRICS, Network
from urpm.model.rules import LEAST, checked_distance
from urpm.outputs import files
from urpm.outputs.artifacts.inputs import Artifact
from urpm.outputs.artifacts.npz import KINDS, read_artifact, write_artifact
from urpm.pipeline import steps
from urpm.pipeline.problem.rule_options import with_rule_options
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.run import Steps, pose_problem, run
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.results.sweeps import with_left_out
from urpm.results.warning_log import log_warnings
from urpm.runs.progress import Progress

File = str | os.PathLike[str]
Count = int | Literal["least", "auto"]
Answer = TypeVar("Answer")
log = logging.getLogger("urpm")


class Options(TypedDict, total=False):
    """The keyword options of a run. Each means what the flag of its name means."""

    samples: int | None
    seed: int
    grid: float | None
    top: int | None
    gap: float
    ideal_gap: float
    time_limit: float | None
    solver: Literal["auto", "mip"]
    allocation: Literal["fixed", "adaptive"]
    criterion: str
    jobs: int | None
    scheduler: str | None
    checkpoint: File | None
    max_distance: Any  # a distance or "least"; in `sweep`, also a list of distances
    within: float | None
    objective: Literal["distance", "coverage"] | None
    _progress: Progress


def draft(data: Iterable[File], *, folder: File = ".") -> str:
    """The text of a commented spec for these data files, to be saved in `folder`.

    This is `init --from`. What the files leave open is logged as warnings of the logger `urpm`.
    """
    from urpm.drafting.draft import draft_spec

    paths = [data] if isinstance(data, str | os.PathLike) else data
    drafted = draft_spec(list(map(Path, paths)), Path(folder) / "net.yaml")
    for sentence in (*drafted.left_out, *drafted.questions, *filter(None, [drafted.fault])):
        log.warning("%s", sentence)
    return drafted.text


def load(path: File, *, metric: str | None = None) -> Network:
    """Read a spec or a benchmark file. Notes on it are logged as warnings of the logger `urpm`."""
    if metric is not None:
        require_one_of(option("metric"), metric, METRICS)
    network = load_network(Path(path), metric)
    for note in network.notes:
        log.warning("%s", note)
    return network


def solve(
    network: Network | File,
    p: Count | None = None,
    *,
    ideal: bool = True,
    compare: Iterable[Iterable[str]] = (),
    **options: Unpack[Options],
) -> Result:
    """Find and rank the best plans, and those in `compare`. Without `ideal`, areas are None."""
    command = partial(steps.solve, with_ideal=ideal, compare=_plans(compare, "compare"))
    return _run(command, network, p, options)


def sweep(
    network: Network | File,
    p: Iterable[int] | Count | None,
    *,
    ideal: bool = False,
    **options: Unpack[Options],
) -> list[Result]:
    """The best plans for each number of sites in `p`, or for each limit in `max_distance`.

    They come in rising order, and share their scenarios.
    """
    network, limits = _network(network), options.get("max_distance")
    if _is_list(limits):
        ps: list[Any] = list(cast(Iterable[int], p)) if _is_list(p) else [p]
        limits = sorted({checked_distance("--max-distance", own) for own in cast(Any, limits)})
        if len(ps) != 1 or not limits:
            raise InputError("A sweep goes over p or over --max-distance. Give one of them once.")
        return _one_by_one(network, [(ps[0], limit) for limit in limits], ideal, options)
    if not _is_list(p) or not (ps := list(cast(Iterable[int], p))):
        raise InputError(
            "There is nothing to sweep over. Give some numbers of sites (-p 1..10, or range(1, 11) "
            "in Python), or several limits."
        )
    for own in ps:
        require_in_range(network, own)
    ps = sorted(set(ps))
    if limits == LEAST or (limits is None and network.rules.finds_limit):
        return _one_by_one(network, [(own, LEAST) for own in ps], ideal, options)
    return _run(partial(steps.sweep, ps=ps, with_ideal=ideal), network, ps[-1], options, *ps)


def ideal(network: Network | File, p: Count | None = None, **options: Unpack[Options]) -> Ideal:
    """Algorithm 1: the ideal chance distribution."""
    return _run(steps.ideal, network, p, options)


def cdf(
    network: Network | File,
    p: Count | None = None,
    *,
    sites: Iterable[Iterable[str]] = (),
    **options: Unpack[Options],
) -> Cdfs:
    """Algorithm 2: the chance distributions of the plans in `sites`, or else of the best plans."""
    network, plans = _network(network), _plans(sites, "sites")
    if plans and p is None and network.p is None and not network.rules.frees_p:
        p = len(plans[0])
    return _run(partial(steps.cdf, sites=plans), network, p, options, searches=not plans)


def rank(
    ideal: Ideal | Result | File, *cdfs: Cdfs | Result | File, criterion: str | None = None
) -> Result:
    """Algorithm 3: rank the plans of one or more `cdfs` against the ideal.

    A `criterion` scores the stored plans anew; the default is the one that they were found by.
    """
    if not cdfs:
        raise InputError("There are no plans to rank. Give the output of `cdf` too.")
    given = enumerate((ideal, *cdfs), 1)
    labels = [str(a) if isinstance(a, str | os.PathLike) else f"argument {k}" for k, a in given]
    first = _stored(ideal, Ideal, labels[0])
    parts = [_stored(own, Cdfs, label) for own, label in zip(cdfs, labels[1:], strict=True)]
    return rank_plans(first, parts, criterion, labels)


def save(artifact: Artifact, path: File) -> None:
    """Write what a stage, `solve` or `sweep` returned as a .npz artifact, whole or not at all."""
    write_artifact(_loaded(artifact), Path(path))


def read(path: File) -> Artifact:
    """Read back a .npz artifact."""
    return read_artifact(Path(path))


def plot(result: Result | list[Result] | File, path: File, *, kind: str = "both") -> None:
    """Draw a result or a sweep as .png, .svg or .pdf.

    `kind` is `map`, `curves`, `journeys`, `loads`, or `both`: the map and the chart that fits.
    """
    files.require_target(Path(path), files.PICTURES)
    files.write_picture(_result_or_sweep(result), Path(path), kind)


def report(result: Result | list[Result] | File, path: File) -> None:
    """Write a self-contained .html page on a result or a sweep."""
    files.require_target(Path(path), files.REPORTS)
    files.write_report(_result_or_sweep(result), Path(path))


def export(result: Result | File, path: File) -> None:
    """Write the best plan as .csv, .xlsx, .geojson or .gpkg."""
    files.require_target(Path(path), files.EXPORTS)
    files.write_export(_stored(result, Result, str(result)), Path(path))


def _loaded(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        return read(given)
    is_sweep = isinstance(given, list) and {type(own) for own in given} == {Result}
    if not (is_sweep or isinstance(given, Ideal | Cdfs | Result)):
        raise InputError(
            f"{quote(given)} is not a result. Give what a stage, `solve` or `sweep` returned."
        )
    return given


def _result_or_sweep(given: Any) -> Result | list[Result]:
    found = _loaded(given)
    return found if isinstance(found, list) else _stored(found, Result, str(given))


def _network(given: Network | File) -> Network:
    return given if isinstance(given, Network) else load(given)


def _plans(plans: Iterable[Iterable[str]], name: str) -> list[list[str]]:
    listed = list(plans)
    if any(isinstance(plan, str) for plan in listed):
        raise InputError(f"`{name}` is a list of plans, each a list of sites: [['v2', 'v4']].")
    return [[tidy_name(str(site)) for site in plan] for plan in listed]


def _stored(given: Any, kind: type, label: str) -> Any:
    """The record of that kind, from a file or a result if need be."""
    found = _loaded(given)
    if isinstance(found, Cdfs) and kind is Result:
        return rank_plans(None, [found])
    if isinstance(found, Result) and kind is not Result:
        found = found.cdfs if kind is Cdfs else found.ideal or found
    if not isinstance(found, kind):
        maker = {Ideal: "ideal", Cdfs: "cdf", Result: "solve` or `urpm rank"}[kind]
        raise InputError(
            f"{label}: its kind is {KINDS[type(found)]}, where {KINDS[kind]} is needed. "
            f"Give the output of `urpm {maker}` in this place."
        )
    return found


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str)


def _one_by_one(
    network: Network, questions: list[tuple[Any, Any]], with_ideal: bool, options: Options
) -> list[Result]:
    """A sweep whose limits differ, and with them its costs. Each (p, limit) is a run of its own."""
    results, folder, seconds = [], options.get("checkpoint"), options.get("time_limit")
    left_out = []
    for p, limit in questions:
        own: Options = {**options, "max_distance": limit}
        own["time_limit"] = seconds and seconds / len(questions)
        own["checkpoint"] = folder and Path(folder) / f"p{p}-limit{limit}"
        try:
            results.append(_run(partial(steps.solve, with_ideal=with_ideal), network, p, own))
        except InfeasibleError as error:
            if (p, limit) == questions[-1]:
                raise
            question = f"p = {p}" if limit == LEAST else f"The limit {limit:g}"
            left_out.append(f"{question} is left out. {error}")
    return with_left_out(results, left_out)


def _run(
    command: Steps[Answer],
    network: Network | File,
    p: Count | None,
    options: Options,
    *swept: int,
    searches: bool = True,
) -> Answer:
    given: dict[str, Any] = dict(options)
    display = given.pop("_progress", None)
    rules = [given.pop(name, None) for name in ("max_distance", "within", "objective")]
    network, progress = with_rule_options(_network(network), p, *rules), display or Progress()
    problem = pose_problem(network, cast(int | None, p), Settings(**given), progress)
    answer = run(command, problem, progress, swept, searches=searches)
    if display is None:  # the command prints them with the result
        log_warnings(answer)
    return answer
