"""The clock of time limits stands still during a pause."""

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
