"""The clock that time limits go by. It stands still while kernels are loaded or compiled.

A process has one such clock, since a thread that compiles holds up all the others.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class PausableClock:
    """A monotonic clock that any thread may pause. It runs whenever no pause is under way."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open_pauses = 0
        self._paused_at = 0.0  # when the first of those began, by the system's clock
        self._seconds_lost = 0.0  # to the pauses that have ended

    def now(self) -> float:
        """Return the time in seconds, from an arbitrary start."""
        with self._lock:
            system_time = self._paused_at if self._open_pauses else time.monotonic()
            return system_time - self._seconds_lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for the length of the block."""
        with self._lock:
            if not self._open_pauses:
                self._paused_at = time.monotonic()
            self._open_pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._open_pauses -= 1
                if not self._open_pauses:
                    self._seconds_lost += time.monotonic() - self._paused_at


RUN_CLOCK = PausableClock()
