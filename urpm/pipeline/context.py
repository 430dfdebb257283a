"""What a run works with, whatever it is asked: workers, progress, the clock and Ctrl-C."""

from dataclasses import dataclass, field, replace

from urpm.pipeline.search_loader import SearchLoader
from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads, usable_cores
from urpm.solvers.solution import Plan
from urpm.solvers.solver import RunningSearch


@dataclass
class Incumbent:
    """The best plan so far, which an interrupted run names."""

    plan: Plan = ()
    search: RunningSearch | None = None  # a search that is under way, and knows a better plan
    placed_sites: tuple[str, ...] = ()  # the ids of its sites, if those may stand anywhere

    def best(self) -> Plan:
        """Return the best plan so far. Any thread may ask."""
        search = self.search  # read once, since the run's thread may clear it
        return search.best if search else self.plan

    def update(self, plan: Plan) -> None:
        """Record the plan that a finished step ended with."""
        self.plan = plan
        self.search = None


@dataclass(frozen=True)
class Context:
    """The means by which a run's steps do their work, and the flags that tell them to end it."""

    executor: Executor  # runs a task on every block of scenarios, with progress and checkpoints
    stop: Stop  # true once time is up, or Ctrl-C was pressed
    abort: Stop  # true after Ctrl-C alone, for steps that must finish however late they are
    incumbent: Incumbent = field(default_factory=Incumbent)
    search_loader: SearchLoader = field(default_factory=SearchLoader)

    def watch(self, search: RunningSearch, common_cost: float, floor: float) -> None:
        """Show a running search's best cost and gap as progress, and make its plan the incumbent.

        Every plan costs `common_cost` and `floor` more than the search knows. The first counts
        toward the gap. The second is what clients pay even with every site open, and does not.
        """

        def cost_and_gap() -> tuple[float, float]:
            cost, bound = search.standing
            excess = cost + common_cost
            gap = max(0.0, 1 - (bound + common_cost) / excess) if excess else 0.0
            return floor + common_cost + cost, gap

        self.incumbent.search = search
        self.executor.progress.watch(cost_and_gap)

    def without_checkpoint(self) -> "Context":
        """Return a context for a side problem, whose blocks must not be mixed with the run's."""
        return replace(self, executor=replace(self.executor, checkpoint=None))

    def check_abort(self) -> None:
        """Raise `KeyboardInterrupt` if Ctrl-C was pressed."""
        if self.abort:
            raise KeyboardInterrupt


def side_context(jobs: int | None, stop: Stop, abort: Stop) -> Context:
    """Return the context of silent work on this machine's threads, outside any run."""
    return Context(Executor(Threads(jobs or usable_cores()), Progress()), stop, abort)
