"""A stopping rule that compiled code can poll."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from urpm.runs.clock import RUN_CLOCK

_REPEAT_SECONDS = 0.02  # too short for a user to notice, and too long to cost anything
_SHORTEST_TIMER = 1e-4  # seconds; a timer could not even start sooner


class Stop:
    """A signal to stop work, which is true once its time is up or `set` was called.

    Time goes by `RUN_CLOCK`, so compiling takes none of it.

    Compiled code cannot call methods, so it is given the array `flag`, and polls `flag[0]`. A timer
    sets that, and may wake late on a busy machine. Python reads the clock too, so that stops with
    one deadline agree with each other, and with a library that was given the time `remaining`.
    """

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.uint8)
        self._deadline = math.inf
        self._listeners: set[Callable[[], object]] = set()

    def __bool__(self) -> bool:
        return bool(self.flag[0]) or self._is_past_deadline()

    @property
    def remaining(self) -> float:
        """The number of seconds left, which is infinite without a time limit."""
        return 0.0 if self.flag[0] else max(0.0, self._deadline - RUN_CLOCK.now())

    def set(self) -> None:
        """Signal the stop, and call every listener."""
        self.flag[0] = 1
        for listener in self._listeners.copy():
            listener()

    @contextmanager
    def calling(self, listener: Callable[[], object]) -> Iterator[None]:
        """Call `listener` if the stop is set during the block, or has been already."""
        self._listeners.add(listener)
        try:
            if self:
                listener()
            yield
        finally:
            self._listeners.discard(listener)

    @contextmanager
    def calling_repeatedly(self, listener: Callable[[], object]) -> Iterator[None]:
        """Call `listener` again and again, from when the stop is set until the block ends.

        This suits a library that misses an interrupt which comes just as it starts.
        """
        ended = threading.Event()

        def keep_calling() -> None:
            while not ended.wait(_REPEAT_SECONDS):
                if self:
                    listener()

        thread = threading.Thread(target=keep_calling, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    @contextmanager
    def after(self, seconds: float) -> Iterator["Stop"]:
        """Yield a new `Stop` that is set with this one, or after `seconds` if that is sooner."""
        child = Stop()
        child._deadline = min(self._deadline, RUN_CLOCK.now() + seconds)
        ended = threading.Event()
        if seconds < _SHORTEST_TIMER:
            child.set()
        elif seconds < threading.TIMEOUT_MAX:
            threading.Thread(target=child._set_at_deadline, args=(ended,), daemon=True).start()
        try:
            with self.calling(child.set):
                yield child
        finally:
            ended.set()

    def _is_past_deadline(self) -> bool:
        return self._deadline < math.inf and RUN_CLOCK.now() >= self._deadline

    def _set_at_deadline(self, ended: threading.Event) -> None:
        """Signal the stop once its time is up, unless `ended` is set first."""
        while seconds_left := self.remaining:  # a pause of the clock leaves some after the wait
            if ended.wait(max(seconds_left, _SHORTEST_TIMER)):
                return
        if not self.flag[0]:
            self.set()
