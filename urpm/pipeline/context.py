"""What a run works with, whatever it is asked: workers, progress and Ctrl-C."""

from dataclasses import dataclass, field

from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.solvers.solution import Plan
from urpm.solvers.solver import Running


@dataclass
class Incumbent:
    """The best plan so far, which an interrupted run names."""

    plan: Plan = ()
    search: Running | None = None
    """A search under way, which knows a better one."""

    @property
    def best(self) -> Plan:
        search = self.search
        return search.best if search else self.plan

    def update(self, plan: Plan) -> None:
        self.plan, self.search = plan, None


@dataclass(frozen=True)
class Context:
    executor: Executor
    abort: Stop
    """Set by Ctrl-C alone. The time limit is the `stop` that each step is given."""
    incumbent: Incumbent = field(default_factory=Incumbent)

    @property
    def progress(self) -> Progress:
        return self.executor.progress

    def watch(self, search: Running) -> None:
        self.incumbent.search = search
        self.progress.watch(lambda: search.gap)

    def check_abort(self) -> None:
        if self.abort:
            raise KeyboardInterrupt
