"""The shell commands that give a result or a sweep again, for the foot of its report.

They are worked out from what the result stored, so they hold whether it came from Python or from
the command line.
"""

import re
import shlex
import sys
from collections.abc import Sequence

from urpm.model.rules import AUTO, LEAST
from urpm.results.result import Result
from urpm.results.sweeps import is_sweep_of_limits
from urpm.scenarios.source import DAYS

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\=+-]+")  # in both Command Prompt and PowerShell


def command_for(result: Result) -> str:
    """Return the `urpm solve` command that gives this result again.

    A result whose plans were only named, or were scored anew, does not come from one search. It
    gets the commands of the three stages instead, one to a line.
    """
    question = _question_words(result, result.setup.p or AUTO, result.setup.max_distance)
    if not result.is_searched:
        commands = _stage_commands(result, question)
        return "\n".join(_command_line(["urpm", *words]) for words in commands)
    flags = [
        *_scoring_flags(result),
        *_search_flags(result),
        *_ideal_flags(result),
        *_named_plan_flags(result, "--compare"),
    ]
    return _command_line(["urpm", "solve", *question, *flags])


def _stage_commands(result: Result, question: list[str]) -> list[list[str]]:
    """Return the words of `cdf` for the best and the named plans, then of `ideal` and `rank`."""
    flags_by_file = {
        "best.npz": _search_flags(result),
        "named.npz": _named_plan_flags(result, "--sites"),
    }
    plan_files = [file for file, flags in flags_by_file.items() if flags]
    commands = [
        ["cdf", *question, *_scoring_flags(result), *flags_by_file[file], "-o", file]
        for file in plan_files
    ]
    if result.ideal:
        commands.append(["ideal", *question, *_ideal_flags(result), "-o", "ideal.npz"])
        commands.append(["rank", "ideal.npz", *plan_files, "--criterion", result.criterion_text])
    return commands


def command_for_sweep(results: Sequence[Result]) -> str:
    """Return the `urpm sweep` command that gives these results again.

    One of p and the limit was swept. If the other differs between the results, it was `least`.
    """
    first = results[0]
    ps = [str(result.setup.p or AUTO) for result in results]
    limits = list(dict.fromkeys(result.setup.max_distance for result in results))
    limit: object
    if is_sweep_of_limits(results):
        p = ps[0] if len(set(ps)) == 1 else LEAST
        limit = ",".join(map(str, limits))
    else:
        p = ",".join(ps)
        limit = limits[0] if len(limits) == 1 else LEAST
    tops = {result.proof.top if result.proof else None for result in results}
    top = tops.pop() if len(tops) == 1 else None  # only the default of --top differs with p
    words = [
        *_question_words(first, p, limit),
        *_scoring_flags(first),
        *_as_flags(top=top, gap=first.proof.gap if first.proof else None),
    ]
    if first.ideal:
        words += ["--ideal", *_ideal_flags(first)]
    return _command_line(["urpm", "sweep", *words])


def _question_words(result: Result, p: object, limit: object) -> list[str]:
    """Return the network's file and the flags that every stage shares: the rules and scenarios."""
    setup = result.setup
    proof = result.proof
    is_sampled = setup.grid is None and setup.varies and setup.source != DAYS
    flags = _as_flags(
        metric=setup.metric,
        max_distance=limit,
        within=setup.within,
        objective=setup.objective if setup.within is not None else None,
        grid=setup.grid,
        samples=setup.samples if is_sampled else None,
        seed=setup.seed if setup.random or setup.sites_anywhere else None,
        solver=proof.solver if proof and proof.solver != "auto" else None,
        time_limit=proof.time_limit if proof else None,
    )
    return [setup.network, *_parameter_flags(result), "-p", str(p), *flags]


def _parameter_flags(result: Result) -> list[str]:
    """Return --set and a value for each parameter that was overridden."""
    inputs = result.layout.input_summary
    words = []
    for parameter in inputs.parameters if inputs else ():
        if parameter.is_overridden:
            words += ["--set", f"{parameter.name}={parameter.text}"]
    return words


def _ideal_flags(result: Result) -> list[str]:
    return _as_flags(ideal_gap=result.ideal.gap) if result.ideal else ["--no-ideal"]


def _scoring_flags(result: Result) -> list[str]:
    """Return the flags of the allocation, and of the criterion by which the plans were found."""
    criterion = result.criterion_text
    if result.proof and result.proof.criterion:
        criterion = result.proof.criterion
    return _as_flags(criterion=criterion, allocation=result.allocation)


def _search_flags(result: Result) -> list[str]:
    """Return the flags that steered the search, or none if there was no search."""
    return _as_flags(top=result.proof.top, gap=result.proof.gap) if result.proof else []


def _named_plan_flags(result: Result, flag: str) -> list[str]:
    """Return `flag` and a line of CSV with the sites, for each plan that the user named."""
    words = []
    for plan in result.plans:
        if plan.named:
            words += [flag, ",".join(map(_quote_for_csv, plan.sites))]
    return words


def _as_flags(**settings: object) -> list[str]:
    """Turn `time_limit=60` into the words --time-limit and 60. A setting of None is left out."""
    words = []
    for keyword, setting in settings.items():
        if setting is not None:
            words += [f"--{keyword.replace('_', '-')}", str(setting)]
    return words


def _quote_for_csv(site: str) -> str:
    if "," in site or '"' in site:
        return '"' + site.replace('"', '""') + '"'
    return site


def _command_line(words: list[str]) -> str:
    """Join words with the quotes that this machine's shell takes."""
    if sys.platform == "win32":
        return " ".join(map(_quote_for_windows, words))
    return shlex.join(words)


def _quote_for_windows(word: str) -> str:
    """Put a word in double quotes, where it needs any. Command Prompt knows no single ones."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word)  # a backslash counts only before a quote
    return '"' + escaped.replace('"', '""') + '"'
