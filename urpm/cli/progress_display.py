"""What the command line shows on standard error while it works: progress bars and notes."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich import progress as bars
from rich.text import Text

from urpm.outputs.terminal import new_console
from urpm.outputs.text.names import make_printable, mention_names
from urpm.outputs.text.numbers import NumberFormat, format_percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.runs.progress import COMPILING, Progress

_SECONDS_BEFORE_BAR = 0.3  # a quicker step gets no bar, so that quick runs do not flicker
_SECONDS_BEFORE_BEST_PLAN = 2.0  # a longer run names its best plan while it works on the ideal
_BAR_WIDTH = 24
_COST_DIGITS = 6  # enough to see a long search make its small gains
_MOST_SITES_NAMED = 12

_CostAndGap = tuple[float, float]


def start_display(quiet: bool) -> "Display":
    """Return a new display, which from then on also prints the messages of the logger `urpm`."""
    display = Display(quiet)
    log = logging.getLogger("urpm")
    log.handlers = [_NoteHandler(display.note)]
    log.propagate = False
    log.setLevel(logging.INFO)
    return display


class Display(Progress):
    """Shows a run's progress on standard error. Bars need a terminal, and `quiet` hides all."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._start_time = time.monotonic()
        self._console = new_console(stderr=True)
        self._read_cost_and_gap: Callable[[], _CostAndGap] | None = None  # set during a search
        self._figure = "cost"  # what that search makes least
        self._best_plan_note: str | None = None  # held back until the run proves to be long
        self._bar: bars.Progress | None = None

    def note(self, text: str) -> None:
        """Print a line of text, unless the display is quiet."""
        if not self._quiet:
            self._console.print(Text(make_printable(text)), soft_wrap=not sys.stderr.isatty())

    @contextmanager
    def step(self, title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """Show a bar while the block runs, and yield the function that advances it."""
        self._read_cost_and_gap = None
        bar = bars.Progress(
            bars.TextColumn(title),
            bars.BarColumn(bar_width=_BAR_WIDTH),
            _StatusColumn(self._describe_search),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=self._quiet or not sys.stderr.isatty(),
        )
        self._bar = bar
        task = bar.add_task(title, total=total)
        timers = [threading.Timer(_SECONDS_BEFORE_BAR, bar.start)]
        seconds_before_note = self._start_time + _SECONDS_BEFORE_BEST_PLAN - time.monotonic()
        if seconds_before_note <= 0:
            self._name_best_plan()
        elif self._best_plan_note:  # by a timer, since a step that compiles reports no progress
            wait = min(seconds_before_note, threading.TIMEOUT_MAX)
            timers.append(threading.Timer(wait, self._name_best_plan))
        for timer in timers:
            timer.daemon = True
            timer.start()
        try:
            yield partial(bar.advance, task)
        finally:
            for timer in timers:
                timer.cancel()
                timer.join()
            if bar.live.is_started:
                bar.stop()

    def interrupted(self, sites: tuple[str, ...]) -> None:
        """Say that the run was stopped, and name its best plan so far, even if quiet."""
        if self._bar and self._bar.live.is_started:
            self._bar.stop()
        self._quiet = False
        if sites:
            self.note(f"Interrupted. The best plan so far: {', '.join(sites)}.")
        else:
            self.note("Interrupted before any plan was found.")

    def watch(self, standing: Callable[[], _CostAndGap], figure: str = "cost") -> None:
        """Show beside the present bar a search's best figure and gap, which `standing` reads."""
        self._figure = figure
        self._read_cost_and_gap = standing

    def show_first_result(self, result: Result) -> None:
        """Prepare a note on the best plan, which is printed only if the run goes on for long."""
        best = result.plans[0]
        sites = result.layout.labels_of_sites(best.sites)
        site_list = mention_names("site", sites, _MOST_SITES_NAMED) or "no site"
        self._best_plan_note = (
            f"The best plan for p = {len(sites)} is {site_list}, "
            f"at an expected cost of {ResultFormatter(result).state_cost(best.expected_cost)}. "
            "The rest of this run compares it with the ideal; --no-ideal skips that."
        )

    def _name_best_plan(self) -> None:
        note = self._best_plan_note
        if note:
            self._best_plan_note = None
            self.note(note)

    def _describe_search(self) -> str:
        """Return a search's best figure and its gap, or nothing until it has a plan."""
        read = self._read_cost_and_gap
        best, gap = read() if read else (math.inf, 1.0)
        if best == math.inf:
            return ""
        best_text = NumberFormat.with_at_least_digits(best, _COST_DIGITS)(best)
        if isinstance(best, int):
            best_text = f"{best:,}"
        return f", best {self._figure} {best_text}, gap {format_percent(gap)}"


class _StatusColumn(bars.ProgressColumn):
    """The text to the right of a bar: how far compiling, a count of tasks or a search has got."""

    def __init__(self, describe_search: Callable[[], str]) -> None:
        super().__init__()
        self._describe_search = describe_search

    def render(self, task: bars.Task) -> Text:
        elapsed = _format_minutes(task.elapsed or 0)
        if COMPILING.under_way:
            return Text(f"{elapsed}, compiling: {COMPILING.done} parts done")
        if task.total is not None:
            seconds_left = task.time_remaining
            left = "" if seconds_left is None else f", {_format_minutes(seconds_left)} left"
            return Text(f"{task.completed:,.0f}/{task.total:,.0f}{left}")
        return Text(f"{elapsed}{self._describe_search()}")


class _NoteHandler(logging.Handler):
    """Hands each log message to a display, with 'Note: ' before a warning."""

    def __init__(self, print_note: Callable[[str], None]) -> None:
        super().__init__()
        self._print_note = print_note

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Note: " if record.levelno >= logging.WARNING else ""
        self._print_note(prefix + record.getMessage())


def _format_minutes(seconds: float) -> str:
    """Return a duration as minutes and seconds, such as '2:05'."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes}:{rest:02}"
