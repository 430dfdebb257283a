"""Time limits go by one clock, which stands still during a pause."""

import math
import threading
from types import SimpleNamespace

from urpm.runs import clock
from urpm.runs.clock import RUN_CLOCK
from urpm.runs.stop import Stop


def test_a_time_limit_does_not_run_while_the_clock_is_paused():
    is_set = threading.Event()
    with RUN_CLOCK.paused():
        paused_at = RUN_CLOCK.now()
        with Stop().after(0.001) as stop, stop.calling(is_set.set):
            assert not is_set.wait(0.02)
        assert RUN_CLOCK.now() == paused_at
    with Stop().after(0.001) as stop, stop.calling(is_set.set):
        assert is_set.wait(120)


def test_pauses_that_overlap_count_once(monkeypatch):
    pausable = clock.PausableClock()
    system_times = iter([10.0, 17.0, 20.0])
    with monkeypatch.context() as patch:
        patch.setattr(clock, "time", SimpleNamespace(monotonic=system_times.__next__))
        with pausable.paused(), pausable.paused():
            assert pausable.now() == 10
        assert pausable.now() == 13


def test_a_stop_is_true_at_its_deadline_however_late_its_timer_wakes(monkeypatch):
    """The timers here sleep for days, while the clock jumps ahead."""
    now = 0.0
    monkeypatch.setattr(RUN_CLOCK, "now", lambda: now)
    with (
        Stop().after(2e6) as run,
        run.after(1e6) as first_half,
        run.after(3e6) as longer_step,
        run.after(math.inf) as endless_step,
    ):
        stops = [first_half, run, longer_step, endless_step]
        assert not any(stops)
        now = 1e6
        assert list(map(bool, stops)) == [True, False, False, False]
        now = 2e6
        assert all(stops)


def test_kernels_hear_of_a_deadline_that_python_saw_first(monkeypatch):
    now = 0.0
    monkeypatch.setattr(RUN_CLOCK, "now", lambda: now)
    is_set = threading.Event()
    with Stop().after(0.001) as stop, stop.calling(is_set.set):
        now = 1.0
        assert stop
        assert is_set.wait(120)
        assert stop.flag[0]
