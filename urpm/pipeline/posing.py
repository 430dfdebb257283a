"""Pose the problem of a run, which takes a search if its p or its limit is to be `least`."""

import math
from dataclasses import replace

from urpm.model.network import Network
from urpm.pipeline.conflicts.catching import explaining_no_plan
from urpm.pipeline.context import Incumbent, side_context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.rule_options import settle_least
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.rules.rulebook import has_rules
from urpm.runs.clock import RUN_CLOCK
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.thread_team import thread_team
from urpm.runs.threads import run_interruptibly, usable_cores
from urpm.solvers.solver import RunningSearch


def pose_problem(
    network: Network, p: int | None, settings: Settings, progress: Progress
) -> Problem:
    """Return the problem to solve, after finding the number for a p or a limit that is `least`.

    Without a `p`, the network's own is used. After Ctrl-C, the best plan so far is shown before the
    interrupt is passed on.
    """
    if network.sites_anywhere:
        from urpm.pipeline.anywhere.checks import require_supported_options

        require_supported_options(network, settings)
    abort = Stop()
    if not (network.rules.finds_p or network.rules.finds_limit):
        with explaining_no_plan(settings, abort, abort):
            return Problem.from_network(network, p, settings)
    incumbent = Incumbent()
    figure = "p" if network.rules.finds_p else "limit"

    def watch(search: RunningSearch) -> None:
        incumbent.search = search
        progress.watch(lambda: _best_and_gap(search), figure)

    def settle_and_pose() -> Problem:
        """Find the least number within its share of the time, and pose the problem with it."""
        jobs = settings.jobs or usable_cores()
        seconds = time_budget.seconds_for_settling(network, settings.time_limit)
        began = RUN_CLOCK.now()
        with (
            progress.step(f"Finding the least {figure}"),
            thread_team(jobs),
            abort.after(seconds) as stop,
            explaining_no_plan(settings, stop, abort),
        ):
            given_p = network.p if p is None else p
            rulebook = None
            if has_rules(network):
                from urpm.pipeline.rules.least import settle_under_rules

                context = side_context(jobs, stop, abort)
                settled, rulebook = settle_under_rules(network, given_p, settings, context, watch)
            else:
                settled = settle_least(network, given_p, stop, watch)
        problem = Problem.from_network(settled.network, settled.p, settings)
        if rulebook:  # so that the run allows the very plans that the number was found for
            problem = problem.with_rulebook(rulebook)
        return replace(
            problem.with_known_plan(settled.plan),
            unproven_least=settled.warning,
            max_distance_bound=settled.limit_bound,
            settling_seconds=RUN_CLOCK.now() - began,
        )

    try:
        return run_interruptibly(settle_and_pose, abort)
    except KeyboardInterrupt:
        progress.interrupted(tuple(network.sites.ids[site] for site in incumbent.best()))
        raise


def _best_and_gap(search: RunningSearch) -> tuple[float, float]:
    best, bound = search.standing
    return best, max(0.0, 1 - bound / best) if 0 < best < math.inf else 0.0
