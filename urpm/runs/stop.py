"""A stopping rule that compiled code can poll."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

_INSIST_SECONDS = 0.02  # too short for a user to notice, and too long to cost anything


class Stop:
    """True once time is up or `set` was called. Kernels read `flag[0]`."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.uint8)
        self._deadline = math.inf
        self._listeners: set[Callable[[], object]] = set()

    def __bool__(self) -> bool:
        return bool(self.flag[0])

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a time limit."""
        return 0.0 if self else max(0.0, self._deadline - time.monotonic())

    def set(self) -> None:
        self.flag[0] = 1
        for listener in self._listeners.copy():
            listener()

    @contextmanager
    def calling(self, listener: Callable[[], object]) -> Iterator[None]:
        """Within the block, call `listener` on stopping."""
        self._listeners.add(listener)
        try:
            if self:
                listener()
            yield
        finally:
            self._listeners.discard(listener)

    @contextmanager
    def calling_repeatedly(self, listener: Callable[[], object]) -> Iterator[None]:
        """Once stopped, call `listener` again and again until the block ends."""
        ended = threading.Event()

        def insist() -> None:
            while not ended.wait(_INSIST_SECONDS):
                if self:
                    listener()

        thread = threading.Thread(target=insist, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    @contextmanager
    def after(self, seconds: float) -> Iterator["Stop"]:
        """A rule that stops with this one, or after `seconds` if that is sooner."""
        child = Stop()
        child._deadline = min(self._deadline, time.monotonic() + seconds)
        timer = None
        if seconds < 1e-4:  # sooner than a timer could start
            child.set()
        elif seconds < threading.TIMEOUT_MAX:
            timer = threading.Timer(seconds, child.set)
            timer.daemon = True
            timer.start()
        try:
            with self.calling(child.set):
                yield child
        finally:
            if timer:
                timer.cancel()
