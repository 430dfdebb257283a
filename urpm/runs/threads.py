"""Blocks of work on this machine's cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import NDArray

from urpm.runs.stop import Stop

Arrays = tuple[NDArray[Any], ...]
Task = Callable[[Any, Any, Stop], Arrays]
"""A module-level function of what all blocks share, one block, and the stopping rule."""
Answer = TypeVar("Answer")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Threads:
    """Kernels release the interpreter's lock, so plain threads fill the cores."""

    jobs: int

    def map(
        self, task: Task, shared: Any, blocks: Iterable[Any], stop: Stop, ahead: int
    ) -> Generator[Arrays, None, None]:
        """The blocks' results in order, with at most `ahead` under way or waiting."""
        pending: deque[Future[Arrays]] = deque()
        with ThreadPoolExecutor(self.jobs) as pool, stop.after(float("inf")) as own:
            try:
                for block in blocks:
                    pending.append(pool.submit(task, shared, block, own))
                    if len(pending) >= ahead:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                own.set()
                pool.shutdown(cancel_futures=True)


def run_interruptibly(work: Callable[[], Answer], stop: Stop, grace: float = 0.5) -> Answer:
    """Run `work` on another thread, so that this one hears Ctrl-C even during a kernel."""
    outcome: Future[Answer] = Future()
    done = threading.Event()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            done.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not done.wait(0.1):  # Windows does not interrupt an endless wait
            pass
    except BaseException:
        stop.set()
        done.wait(grace)
        raise
    return outcome.result()
