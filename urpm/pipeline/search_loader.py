"""Get the compiled search ready when a run first needs it, with every core at work meanwhile.

The search takes longer to compile than all the other kernels that most runs need, which are simply
loaded or compiled on their first call. So while one process compiles the search, another compiles
those, or averages the costs. None of this changes a result, or counts against a time limit.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from urpm.pipeline.problem.definition import Problem
from urpm.runs.clock import RUN_CLOCK
from urpm.runs.progress import Progress
from urpm.solvers.choice import needs_only_numpy

CAPACITIES = "capacities"  # the name of that feature
_TITLE = "Loading the solver"


@dataclass
class SearchLoader:
    """What loads the Lagrangian search for one run."""

    progress: Progress = field(default_factory=Progress)
    processes: ExitStack = field(default_factory=ExitStack)  # ends any that it starts, with the run
    compile_others: Callable[..., None] | None = None
    """What compiles the other kernels, given the `features_of` a problem; None with one core."""
    _is_begun: bool = False  # whether a second process was started on the search
    _is_loaded: bool = False
    _is_loaded_for_rules: bool = False  # whether the search under rules is

    def begin(self, problem: Problem) -> bool:
        """Start a second process on the search, if it will be needed and is not in the cache.

        Return whether there is such a process, so that this one is free for other work. Under a
        time limit there is none, since it would slow that work down.
        """
        if self._is_loaded:
            return False
        if self._is_begun:
            return True
        if self.compile_others is None or problem.settings.time_limit:
            return False
        if not _needs_search(problem, scenario_count=1):
            return False
        from urpm.compiling.kernel_cache import load_if_cached
        from urpm.compiling.second_compiler import compiling_beside
        from urpm.solvers.lagrangian.tree.batch import load_search

        with self.progress.step(_TITLE):
            self._is_loaded = load_if_cached(load_search)
        if not self._is_loaded:
            self.processes.enter_context(compiling_beside(load_search))
            self._is_begun = True
        return self._is_begun

    def load(self, problem: Problem, scenario_count: int = 1) -> None:
        """Load the search if so many scenarios need it, or else compile it or wait for it."""
        if not self._is_loaded_for_rules and _needs_search_under_rules(problem, scenario_count):
            with self.progress.step(_TITLE), RUN_CLOCK.paused():
                _load_search_under_rules(has_second_core=self.compile_others is not None)
            self._is_loaded_for_rules = True
        if self._is_loaded or not _needs_search(problem, scenario_count):
            return
        with self.progress.step(_TITLE), RUN_CLOCK.paused():
            load_search_beside(self.compile_others, *features_of(problem))
        self._is_loaded = True


def load_search_beside(compile_others: Callable[..., None] | None, *features: str) -> None:
    """Load the search. If it is not in the cache, run any `compile_others` beside it."""
    from urpm.solvers.lagrangian.tree.batch import load_search

    _load_with_company(load_search, compile_others, *features)


def _load_search_under_rules(*, has_second_core: bool) -> None:
    """Load the search under rules. If it must be compiled, so is the plain one, on a second core.

    The run will want that one next, to learn what the rules cost.
    """
    from urpm.solvers.constrained import solver as constrained
    from urpm.solvers.lagrangian.tree.batch import load_search

    _load_with_company(constrained.load_search, load_search if has_second_core else None)


def _load_with_company(
    load: Callable[[], None], companion: Callable[..., None] | None, *arguments: str
) -> None:
    """Call `load`. If it has to compile, a second process runs any `companion` meanwhile."""
    from urpm.compiling.kernel_cache import load_if_cached
    from urpm.compiling.second_compiler import compiling_beside

    if companion is None:
        load()
    elif not load_if_cached(load):
        with compiling_beside(companion, *arguments):
            load()


def features_of(problem: Problem) -> list[str]:
    """Return the names of a problem's features that have kernels of their own."""
    distance_kind = type(problem.network.distance).__name__
    return [distance_kind, CAPACITIES] if problem.goal.capacities else [distance_kind]


def _needs_search(problem: Problem, scenario_count: int) -> bool:
    return not _has_searched_rules(problem) and _needs_kernels(problem, scenario_count)


def _needs_search_under_rules(problem: Problem, scenario_count: int) -> bool:
    return _has_searched_rules(problem) and _needs_kernels(problem, scenario_count)


def _has_searched_rules(problem: Problem) -> bool:
    """Return whether the search without capacities has rules. Any on flows are not for it."""
    goal = problem.goal
    return goal.has_constraints if goal.capacities else goal.has_rules


def _needs_kernels(problem: Problem, scenario_count: int) -> bool:
    goal = replace(problem.goal, top=1)
    is_automatic = problem.settings.solver == "auto"
    shape = problem.scenarios.shape
    return is_automatic and not needs_only_numpy("auto", shape, goal, scenario_count)
