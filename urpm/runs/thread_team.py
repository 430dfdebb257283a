"""The threads that one search may share its work with.

Work is cut into the same pieces whatever their number, and the answers are used in order, so the
result does not depend on it. A thread that has no crew, such as one that solves scenarios or
is itself in a crew, does every piece alone.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

_CREW: ContextVar[ThreadPoolExecutor | None] = ContextVar("crew", default=None)


@contextmanager
def thread_team(jobs: int) -> Iterator[None]:
    """Within the block, this thread shares its work among that many."""
    with ThreadPoolExecutor(jobs) as threads:
        token = _CREW.set(threads if jobs > 1 else None)
        try:
            yield
        finally:
            _CREW.reset(token)


def map_in_team(work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
    """The answers, in the order of the pieces."""
    listed, threads = list(pieces), _CREW.get()
    return threads.map(work, listed) if threads and len(listed) > 1 else map(work, listed)


def start_in_team(work: Callable[[], Answer]) -> Callable[[], Answer]:
    """Begin the work beside this thread's own. The function returned waits for its answer."""
    if threads := _CREW.get():
        return threads.submit(work).result
    answer = work()
    return lambda: answer
