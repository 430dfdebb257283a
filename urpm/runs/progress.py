"""What a run reports while it works."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass
class Compiling:
    """How far this process has got with its kernels. One thread compiles at a time."""

    under_way: int = 0
    done: int = 0


COMPILING = Compiling()


class Progress:
    """Reports nothing. A display overrides these."""

    @contextmanager
    def step(self, title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """Within the block, the function given is told how many more of `total` are done."""
        yield lambda done: None

    def watch(self, standing: Callable[[], tuple[float, float]]) -> None:
        """The present step is a search, whose best cost and gap `standing` reads."""

    def show_first_result(self, early: Any) -> None:
        """A first result is known, though the run goes on."""

    def interrupted(self, sites: tuple[str, ...]) -> None:
        """The run was stopped from outside. This is the best plan so far, if there is one."""
