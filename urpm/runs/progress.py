"""What a run reports while it works, for a display to show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass
class Compiling:
    """How far this process has got with compiling its kernels. One thread compiles at a time."""

    under_way: int = 0
    """The number of functions being compiled: a kernel, and the callees that it waits for."""
    done: int = 0


COMPILING = Compiling()


class Progress:
    """A listener to a run, which shows nothing. A display overrides these methods."""

    @contextmanager
    def step(self, title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """Mark the block as one step of the run, with `total` units of work if that is known.

        The block gets a function, which it calls with the number of units that it has just done.
        """
        yield lambda done: None

    def watch(self, standing: Callable[[], tuple[float, float]], figure: str = "cost") -> None:
        """Follow the present step as a search. `standing` returns its best `figure` and its gap."""

    def show_first_result(self, result: Any) -> None:
        """Announce a result whose plans are known, while the run goes on to find the ideal."""

    def interrupted(self, sites: tuple[str, ...]) -> None:
        """Announce that the user stopped the run. `sites` is the best plan so far, if any."""
