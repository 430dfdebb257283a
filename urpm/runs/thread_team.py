"""The team of threads that one search may share its work with.

Work is cut into the same pieces whatever the number of threads, and the answers are used in order,
so the result does not depend on that number. A thread that has no team, such as one that solves
scenarios or is itself in a team, does every piece alone.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

_TEAM: ContextVar[ThreadPoolExecutor | None] = ContextVar("team", default=None)


@contextmanager
def thread_team(jobs: int) -> Iterator[None]:
    """Give the calling thread a team of `jobs` threads for the length of the block."""
    with ThreadPoolExecutor(jobs) as threads:
        token = _TEAM.set(threads if jobs > 1 else None)
        try:
            yield
        finally:
            _TEAM.reset(token)


def map_in_team(work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
    """Do the work on every piece, in the team if there is one, and return the answers in order."""
    piece_list = list(pieces)
    team = _TEAM.get()
    if team and len(piece_list) > 1:
        return team.map(work, piece_list)
    return map(work, piece_list)


def start_in_team(work: Callable[[], Answer]) -> Callable[[], Answer]:
    """Start the work on a thread of the team, and return a function that waits for its answer.

    With no team, the work is done at once on the calling thread.
    """
    team = _TEAM.get()
    if team:
        return team.submit(work).result
    answer = work()
    return lambda: answer
