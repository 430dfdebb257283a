"""Run a stage block by block, with progress."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

from urpm.model.arrays import Floats, Ints
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays, Task, Threads


class Stage(NamedTuple):
    title: str
    task: Task
    shared: Any
    blocks: Sequence[Ints]
    key: str | None = None
    """The name under which a checkpoint keeps this stage; None if it is not worth keeping."""
    is_final: Callable[[Arrays], Any] = lambda arrays: True
    """Whether a block's result is complete, and so may be kept."""


@dataclass(frozen=True)
class Work:
    runner: Threads
    progress: Progress

    def collect(self, stage: Stage, stop: Stop, enough: Stop | None = None) -> list[Arrays]:
        """The blocks' results in order. Once `enough` is true, it ends with those it has."""
        results: list[Arrays] = []
        answers = self.runner.map(
            stage.task, stage.shared, stage.blocks, stop, 16 * self.runner.jobs
        )
        with (
            self.progress.stage(stage.title, sum(map(len, stage.blocks))) as advance,
            closing(answers),
        ):
            for block, answer in zip(stage.blocks, answers, strict=True):
                results.append(answer)
                advance(len(block))
                if enough or stop:
                    break
        return results

    def total(self, stage: Stage, stop: Stop, enough: Stop) -> tuple[Floats, int]:
        """The sum of the blocks' results, added in order, and the size of the blocks in it."""
        total: Any = 0.0
        size = 0
        answers = self.runner.map(
            stage.task, stage.shared, stage.blocks, stop, self.runner.jobs + 1
        )
        with (
            self.progress.stage(stage.title, sum(map(len, stage.blocks))) as advance,
            closing(answers),
        ):
            for block, (answer,) in zip(stage.blocks, answers, strict=True):
                total += answer
                size += len(block)
                advance(len(block))
                if enough or stop:
                    break
        return total, size
