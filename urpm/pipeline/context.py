"""What a run works with, whatever it is asked: workers, progress, the clock and Ctrl-C."""

from dataclasses import dataclass, field, replace

from urpm.runs.passes import Executor
from urpm.runs.stop import Stop
from urpm.solvers.solution import Plan
from urpm.solvers.solver import RunningSearch


@dataclass
class Incumbent:
    """The best plan so far, which an interrupted run names."""

    plan: Plan = ()
    search: RunningSearch | None = None  # one that is under way, and knows a better plan

    def best(self) -> Plan:
        return search.best if (search := self.search) else self.plan

    def update(self, plan: Plan) -> None:
        self.plan, self.search = plan, None


@dataclass(frozen=True)
class Context:
    executor: Executor
    stop: Stop  # time is up, or Ctrl-C was pressed
    abort: Stop  # Ctrl-C alone, for steps that must end however late they are
    incumbent: Incumbent = field(default_factory=Incumbent)

    def watch(self, search: RunningSearch, common: float, floor: float) -> None:
        """Every plan costs `common` and `floor` more than the search knows."""

        def cost_and_gap() -> tuple[float, float]:
            cost, bound = search.standing
            gap = max(0.0, 1 - (bound + common) / (cost + common)) if cost + common else 0.0
            return floor + common + cost, gap

        self.incumbent.search = search
        self.executor.progress.watch(cost_and_gap)

    def without_checkpoint(self) -> "Context":
        """For a side problem, whose blocks must not be mixed with those of the run's own."""
        return replace(self, executor=replace(self.executor, checkpoint=None))

    def check_abort(self) -> None:
        if self.abort:
            raise KeyboardInterrupt
