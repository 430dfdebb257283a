"""Run blocks of work on this machine's cores, and keep Ctrl-C working meanwhile."""

import math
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

_WAKE_SECONDS = 0.1  # between looks for Ctrl-C, since Windows does not interrupt an endless wait
_GRACE_SECONDS = 0.5  # for interrupted work to wind up; one that is compiling cannot, so not more


def usable_cores() -> int:
    """Return the number of cores that this process is allowed to run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Threads:
    """A runner of blocks on `jobs` threads.

    Kernels release the interpreter's lock, so plain threads fill the cores.
    """

    jobs: int

    def map(
        self, task: Task, shared: Any, blocks: Iterable[Any], stop: Stop, ahead: int
    ) -> Generator[Arrays, None, None]:
        """Yield the blocks' results in order, with at most `ahead` under way or waiting.

        Closing the generator stops the blocks that are still running.
        """
        pending: deque[Future[Arrays]] = deque()
        with ThreadPoolExecutor(self.jobs) as pool, stop.after(math.inf) as blocks_stop:
            try:
                for block in blocks:
                    pending.append(pool.submit(task, shared, block, blocks_stop))
                    if len(pending) >= ahead:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                blocks_stop.set()
                pool.shutdown(cancel_futures=True)


def run_interruptibly(work: Callable[[], Answer], stop: Stop) -> Answer:
    """Return `work()`, run on another thread so that this one hears Ctrl-C even during a kernel.

    Ctrl-C sets `stop`, and is raised again after a moment's wait for the work to end.
    """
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
        while not done.wait(_WAKE_SECONDS):
            pass
    except BaseException:
        stop.set()
        done.wait(_GRACE_SECONDS)
        raise
    return outcome.result()
