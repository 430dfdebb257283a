"""The sections on published point sets, of up to a quarter of a million points.

Every point is both a client and a candidate site. The sets whose names begin with "ds" are from
BIRCH, and the others from TSPLIB. A *run* is the dict of figures that one measured process
returned. Its *gap* is the share by which its plan's cost may, by its bound, exceed the optimum.
"""

import math
from statistics import fmean
from typing import NamedTuple

from benchmarks.harness.processes import run_job
from benchmarks.harness.reporting import check, print_table
from benchmarks.instances.published import PUBLISHED_FOLDER


class OptimumRange(NamedTuple):
    """What the literature knows of an optimum: a lower bound, and the cost of the best plan."""

    bound: float
    best_cost: float


# Duran-Mateluna, Ales and Elloumi, EJOR 308 (2023), doi:10.1016/j.ejor.2022.11.033.
OPTIMA = {
    "rl1304": {5: 3099073, 10: 2134295, 50: 795012, 100: 491639, 300: 177326},
    "fl1400": {10: 100601, 100: 15962},
    "pcb3038": {10: 1211704, 100: 351500, 500: 134798},
    "rl5934": {10: 9792218, 500: 972799},
    "usa13509": {100: 108002205, 2000: 18230856},
    "sw24978": {10: 22670073, 1000: 1841723},
    "ch71009": {20000: 2377760},
    "usa115475": {40000: 2876909},
    "ara238025": {50000: 401835},
    "ds1x8": {25: 12455.7},
    "ds3n01": {25: 17696.2},
    "ds1n12": {64: 112059.2},
    "ds3n12": {64: 78777.0},
}
"""The optimal cost of each point set, by p."""
OPEN_INSTANCES = {
    ("sw24978", 100): OptimumRange(6657806, 6660424),
    ("ara238025", 10000): OptimumRange(1345698, 1354335),
}
"""The instances that nobody has solved, by their point set and p."""

_PUBLISHED_ROUNDING = 0.05  # the most that rounding has moved a published cost
_BOUND_ALLOWANCES = {"usa115475": 1000}  # the authors count one point fewer, which may cost this
TENTH_PERCENT_GAP = 0.000999  # each gap is a little under its round figure
_ONE_PERCENT_GAP = 0.00999
_HURRIED_SECONDS = 10
_PROVABLE_SETS = ("rl1304", "fl1400", "pcb3038", "ds1x8", "ds3n01", "ds1n12", "ds3n12")
"""The point sets for which urpm soon proves the optimum with every listed p."""
_COUNTRY_POINTS = 115_475


def approach_known_optima(options):
    """Show how near each published optimum urpm gets when asked for a gap of 0.1%, and in 10 s."""

    def rows():
        for name, p in _solved_instances(options):
            optimum = OPTIMA[name][p]
            gap_run = _solve(name, p, gap=TENTH_PERCENT_GAP, time_limit=120)
            hurried_run = _solve(name, p, time_limit=_HURRIED_SECONDS)
            yield [
                name,
                p,
                f"{gap_run['gap']:.3%}",
                _percent_above(gap_run, optimum),
                *_time_and_memory(gap_run),
                _percent_above(hurried_run, optimum),
                f"{hurried_run['seconds']:.1f}",
            ]

    headers = ["instance", "p", "certified gap", "above optimum", "s", "MB", "in 10 s: above", "s"]
    print_table("To a gap of 0.1%, and under a limit of 10 s", headers, rows())


def prove_known_optima(options):
    """Time a full proof of the best plan, on the instances where that is within reach."""

    def rows():
        for name, p in _solved_instances(options):
            if name in _PROVABLE_SETS or (name, p) == ("sw24978", 10):
                run = _solve(name, p, top=1, time_limit=300)
                yield [name, p, run["status"], *_time_and_memory(run)]

    print_table("Proofs of the best plan", ["instance", "p", "status", "s", "MB"], rows())


def attempt_open_instances(options):
    """Set urpm's plan and bound after ten minutes, and its plan after 10 s, by those published."""

    def rows():
        for (name, p), published in OPEN_INSTANCES.items():
            hurried_run = _solve(name, p, time_limit=_HURRIED_SECONDS)
            long_run = _solve(name, p, top=1, time_limit=20 if options.quick else 600)
            costs = [long_run["objective"], published.best_cost, long_run["bound"], published.bound]
            yield [
                name,
                p,
                *(f"{cost:,.0f}" for cost in costs),
                f"{long_run['peak_mb']:.0f}",
                _percent_above(hurried_run, published.best_cost),
                f"{hurried_run['seconds']:.1f}",
            ]

    headers = ["plan", "published", "bound", "published", "MB", "in 10 s: above", "s"]
    print_table("Open instances, for ten minutes", ["instance", "p", *headers], rows())


def place_few_sites_in_country(options):
    """Time 50 sites among every tenth point of usa115475 and then all, to a 1% gap and for 10 s."""

    def rows():
        for every in options.shorten_if_quick([10, 1], 1):
            gap_run = _solve("usa115475", 50, every=every, gap=_ONE_PERCENT_GAP, time_limit=120)
            hurried_run = _solve("usa115475", 50, every=every, time_limit=_HURRIED_SECONDS)
            yield [
                f"{math.ceil(_COUNTRY_POINTS / every):,}",
                f"{gap_run['gap']:.2%}",
                *_time_and_memory(gap_run),
                f"{hurried_run['gap']:.2%}",
                f"{hurried_run['seconds']:.1f}",
            ]

    headers = ["points", "certified gap", "s", "MB", "in 10 s: gap", "s"]
    print_table("usa115475 with p = 50, and a tenth of it, to a gap of 1%", headers, rows())


def time_search_on_two_cores(options):
    """Time one search for the best plan on one core and on two, as the means of two runs each.

    All four runs must give the same plan and bound, so none has a time limit.
    """
    cases = [  # the point set, p, and the gap to stop at
        ("pcb3038", 100, 0),
        ("rl5934", 300, 0),
        ("ds1n12", 64, 0),
        ("ds3n12", 64, 0),
        ("ara238025", 10000, TENTH_PERCENT_GAP),
        ("ara238025", 50000, TENTH_PERCENT_GAP),
    ]

    def rows():
        for name, p, gap in options.shorten_if_quick(cases, 1):
            seconds_by_cores = {1: [], 2: []}
            digests = set()
            for cores in (1, 2, 2, 1):  # in this order, a drift in the machine's speed cancels out
                run = _solve(name, p, cores, top=1, gap=gap)
                seconds_by_cores[cores].append(run["seconds"])
                digests.add(run["digest"])
            check(len(digests) == 1, f"{name} differs with the cores")
            one_core = fmean(seconds_by_cores[1])
            two_cores = fmean(seconds_by_cores[2])
            speed_up = one_core / two_cores
            yield [name, p, f"{gap:.1%}", f"{one_core:.1f}", f"{two_cores:.1f}", f"{speed_up:.2f}"]

    headers = ["instance", "p", "gap", "one s", "two s", "speed-up"]
    print_table("One search on two cores, with identical results", headers, rows())


def _solved_instances(options):
    """Return the point set and p of each instance whose optimum is published."""
    return [(name, p) for name in options.shorten_if_quick(OPTIMA, 2) for p in OPTIMA[name]]


def _solve(name, p, cores=2, **job_options):
    """Solve a point set in a new process, check the run against what is published, and return it.

    The options are those of `urpm.solve`, and `every` = n to keep only every nth point.
    """
    file = f"birch/{name}.txt" if name.startswith("ds") else f"tsplib/{name}.tsp"
    run = run_job("solve_point_set", cores=cores, path=PUBLISHED_FOLDER / file, p=p, **job_options)
    published = _published_range(name, p)
    if published is not None and "every" not in job_options:
        allowance = _BOUND_ALLOWANCES.get(name, _PUBLISHED_ROUNDING)
        is_bound_valid = run["bound"] <= published.best_cost + allowance
        is_cost_possible = run["objective"] >= published.bound - _PUBLISHED_ROUNDING
        check(is_bound_valid and is_cost_possible, f"{name} with p = {p}")
    return run


def _published_range(name, p):
    """Return the range in which the optimum is known to lie, or None if nothing is published."""
    optimum = OPTIMA.get(name, {}).get(p)
    if optimum is not None:
        return OptimumRange(optimum, optimum)
    return OPEN_INSTANCES.get((name, p))


def _percent_above(run, published_cost):
    """Return by how much the run's plan costs more than the published one, or 0% if it does not."""
    return f"{max(0.0, run['objective'] / published_cost - 1):.3%}"


def _time_and_memory(run):
    return [f"{run['seconds']:.1f}", f"{run['peak_mb']:.0f}"]
