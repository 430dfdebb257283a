"""Progress and notes, on standard error."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.text import Text

from urpm.cli.printing import new_console
from urpm.outputs.text.names import called, printable
from urpm.outputs.text.numbers import NumberFormat, percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.runs.progress import COMPILING, Progress

_PATIENCE = 0.3  # seconds before a step gets a bar, so that quick runs do not flicker
_COST_DIGITS = 6  # enough to see a long search make its small gains
_LONG = 2.0  # seconds after which a run names its best plan before it goes on to the ideal


class Display(Progress):
    def __init__(self, quiet: bool) -> None:
        self._quiet, self._began = quiet, time.monotonic()
        self._console = new_console(stderr=True)
        self._standing: Callable[[], tuple[float, float]] | None = None
        self._news: str | None = None
        self._bar: bars.Progress | None = None
        log = logging.getLogger("urpm")
        log.handlers, log.propagate = [_Notes(self.note)], False
        log.setLevel(logging.INFO)

    def note(self, text: str) -> None:
        if not self._quiet:
            self._console.print(Text(printable(text)), soft_wrap=not sys.stderr.isatty())

    @contextmanager
    def step(self, title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        self._standing = None
        bar = self._bar = bars.Progress(
            bars.TextColumn(title),
            bars.BarColumn(bar_width=24),
            _Status(lambda: self._standing and self._standing()),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=self._quiet or not sys.stderr.isatty(),
        )
        task = bar.add_task(title, total=total)
        timer = threading.Timer(_PATIENCE, bar.start)
        timer.daemon = True
        timer.start()

        def advance(done: int) -> None:
            bar.advance(task, done)
            if self._news and time.monotonic() - self._began > _LONG:
                news, self._news = self._news, None
                self.note(news)

        try:
            yield advance
        finally:
            timer.cancel()
            timer.join()
            if bar.live.is_started:
                bar.stop()

    def interrupted(self, sites: tuple[str, ...]) -> None:
        if self._bar and self._bar.live.is_started:
            self._bar.stop()
        self._quiet = False
        best = f". The best plan so far: {', '.join(sites)}"
        self.note(f"Interrupted{best if sites else ' before any plan was found'}.")

    def watch(self, standing: Callable[[], tuple[float, float]]) -> None:
        self._standing = standing

    def show_first_result(self, early: Result) -> None:
        sites, cost = (
            early.layout.labels_of_sites(early.plans[0].sites),
            early.plans[0].expected_cost,
        )
        self._news = (
            f"The best plan for p = {len(sites)} is {called('site', sites, 12) or 'no site'}, "
            f"at an expected cost of {ResultFormatter(early).money(cost)}. "
            "The rest of this run compares it with the ideal; --no-ideal skips that."
        )


class _Status(bars.ProgressColumn):
    def __init__(self, standing: Callable[[], tuple[float, float] | None]) -> None:
        super().__init__()
        self._standing = standing

    def render(self, task: bars.Task) -> Text:
        if COMPILING.under_way:
            return Text(f"{_clock(task.elapsed or 0)}, compiling: {COMPILING.done} parts done")
        if task.total is not None:
            left = "" if task.time_remaining is None else f", {_clock(task.time_remaining)} left"
            return Text(f"{task.completed:,.0f}/{task.total:,.0f}{left}")
        clock, (cost, gap) = _clock(task.elapsed or 0), self._standing() or (math.inf, 1.0)
        if cost == math.inf:
            return Text(clock)
        best = NumberFormat.like(cost, _COST_DIGITS)(cost)
        return Text(f"{clock}, best cost {best}, gap {percent(gap)}")


class _Notes(logging.Handler):
    def __init__(self, note: Callable[[str], None]) -> None:
        super().__init__()
        self._note = note

    def emit(self, record: logging.LogRecord) -> None:
        lead = "Note: " if record.levelno >= logging.WARNING else ""
        self._note(lead + record.getMessage())


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"
