"""The commands that give a result again."""

import re
import shlex
import sys
from collections.abc import Sequence

from urpm.model.rules import AUTO, LEAST
from urpm.results.result import Result
from urpm.results.sweeps import is_over_limits
from urpm.scenarios.source import DAYS

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\=+-]+")  # in both Command Prompt and PowerShell


def command_for(result: Result) -> str:
    setup = result.setup
    shared = _question(result, setup.p or AUTO, setup.max_distance)
    ideal, plans, search = _ideal(result), _plans(result), _search(result)
    named = [",".join(map(_csv_cell, plan.sites)) for plan in result.plans if plan.named]
    if result.is_searched:
        compare = [word for plan in named for word in ("--compare", plan)]
        return _command_line(["urpm", "solve", *shared, *plans, *search, *ideal, *compare])
    sites = [word for plan in named for word in ("--sites", plan)]
    parts = {"best.npz": search, "named.npz": sites}
    commands = [["cdf", *shared, *plans, *own, "-o", name] for name, own in parts.items() if own]
    if result.ideal:
        commands.append(["ideal", *shared, *ideal, "-o", "ideal.npz"])
        stored = filter(parts.get, parts)
        commands.append(["rank", "ideal.npz", *stored, "--criterion", result.criterion_text])
    return "\n".join(_command_line(["urpm", *command]) for command in commands)


def command_for_sweep(results: Sequence[Result]) -> str:
    first, setups = results[0], [own.setup for own in results]
    proof = first.proof
    sizes = [str(own.p or AUTO) for own in setups]
    limits = list(dict.fromkeys(own.max_distance for own in setups))
    p = ",".join(sizes)
    limit: object = limits[0] if len(limits) == 1 else LEAST
    if is_over_limits(results):
        p = sizes[0] if len(set(sizes)) == 1 else LEAST
        limit = ",".join(map(str, limits))
    ideal = ["--ideal", *_ideal(first)] if first.ideal else []
    tops = {own.proof and own.proof.top for own in results}  # the default follows p
    search = _flags(top=tops.pop() if len(tops) == 1 else None, gap=proof and proof.gap)
    words = *_question(first, p, limit), *_plans(first), *search, *ideal
    return _command_line(["urpm", "sweep", *words])


def _command_line(words: list[str]) -> str:
    """Join words with the quotes that this machine's shell takes."""
    if sys.platform == "win32":
        return " ".join(map(_quoted_for_windows, words))
    return shlex.join(words)


def _quoted_for_windows(word: str) -> str:
    """Put a word in double quotes, where it needs any. Command Prompt knows no single ones."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word)  # a backslash counts only before a quote
    return '"' + escaped.replace('"', '""') + '"'


def _question(result: Result, p: object, limit: object) -> list[str]:
    setup, proof = result.setup, result.proof
    sampled = setup.grid is None and setup.varies and setup.source != DAYS
    shared = _flags(
        metric=setup.metric,
        max_distance=limit,
        within=setup.within,
        objective=setup.objective if setup.within is not None else None,
        grid=setup.grid,
        samples=setup.samples if sampled else None,
        seed=setup.seed if setup.random else None,
        solver=proof.solver if proof and proof.solver != "auto" else None,
        time_limit=proof and proof.time_limit,
    )
    return [setup.network, "-p", str(p), *shared]


def _ideal(result: Result) -> list[str]:
    return _flags(ideal_gap=result.ideal.gap) if result.ideal else ["--no-ideal"]


def _plans(result: Result) -> list[str]:
    criterion = (result.proof and result.proof.criterion) or result.criterion_text
    return _flags(criterion=criterion, allocation=result.allocation)


def _search(result: Result) -> list[str]:
    proof = result.proof
    return _flags(top=proof.top, gap=proof.gap) if proof else []


def _flags(**values: object) -> list[str]:
    given = ((name, value) for name, value in values.items() if value is not None)
    return [word for name, value in given for word in (f"--{name.replace('_', '-')}", str(value))]


def _csv_cell(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if set(name) & set(',"') else name
