"""Pass over the scenarios block by block, with progress and checkpoints."""

import logging
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.checkpoint import Checkpoint
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays, Task

_AHEAD = 16  # blocks queued for each thread, so that one slow block leaves none of them idle
_SAVING_SHARE = 0.05  # the most of its time that a pass spends on saving a running sum
log = logging.getLogger("urpm")


class Runner(Protocol):
    @property
    def jobs(self) -> int: ...

    def map(
        self, task: Task, shared: Any, blocks: Iterable[Any], stop: Stop, ahead: int
    ) -> Generator[Arrays, None, None]:
        """The blocks' results in order, with at most `ahead` under way or waiting."""


class Pass(NamedTuple):
    """One task, to be run on every block."""

    title: str
    task: Task
    shared: Any
    blocks: Sequence[Ints]
    key: str | None = None
    """The name under which a checkpoint keeps it; None if it is not worth keeping."""
    is_final: Callable[[Arrays], Any] = lambda arrays: True
    """Whether a block's result is complete, and so may be kept."""
    released_form: tuple[str, Callable[[Ints, Arrays], Arrays]] | None = None
    """The key under which an earlier release kept this pass, and what converts its blocks."""
    stored_piece_size: int | None = None
    """A checkpoint keeps a block in pieces of this many scenarios, as earlier releases did."""


@dataclass(frozen=True)
class Executor:
    runner: Runner
    progress: Progress
    checkpoint: Checkpoint | None = None

    def collect(self, work: Pass, stop: Stop, enough: Stop | None = None) -> list[Arrays]:
        """The blocks' results in order. Once `enough` is true, it ends with those it has."""
        store, size = self.checkpoint if work.key else None, sum(map(len, work.blocks))
        kept = {}
        for k, block in enumerate(work.blocks):
            if store and (arrays := _kept(store, work, block)):
                kept[k] = arrays
        resumed = _resumed(work, sum(len(work.blocks[k]) for k in kept))
        todo = (block for k, block in enumerate(work.blocks) if k not in kept)
        answers = self.runner.map(work.task, work.shared, todo, stop, _AHEAD * self.runner.jobs)
        results: list[Arrays] = []
        with self.progress.step(work.title, size - resumed) as advance, closing(answers):
            for k, block in enumerate(work.blocks):
                results.append(kept.get(k) or next(answers))
                if k not in kept:
                    if store and work.is_final(results[-1]):
                        _keep(store, work, block, results[-1])
                    advance(len(block))
                    if enough or stop:
                        break
        return results

    def total(self, work: Pass, stop: Stop, enough: Stop | None) -> tuple[Floats, int]:
        """The sum of the blocks' results, added in order, and the number of scenarios in it.

        The results can be large, so a checkpoint keeps only the running sum. `enough` ends it
        after the present block, and `stop` at once, with perhaps no scenario at all.
        """
        store, scenarios = self.checkpoint if work.key else None, np.concatenate(work.blocks)
        ends = np.cumsum([len(block) for block in work.blocks]).tolist()
        total: Any = 0.0
        size, due, saved = 0, 0.0, store and store.load(str(work.key))
        if saved and len(saved[0]) in ends and np.array_equal(saved[0], scenarios[: len(saved[0])]):
            size, total = _resumed(work, len(saved[0])), saved[1][0]
        todo = [block for block, end in zip(work.blocks, ends, strict=True) if end > size]
        answers = self.runner.map(work.task, work.shared, todo, stop, self.runner.jobs + 1)
        with self.progress.step(work.title, len(scenarios) - size) as advance, closing(answers):
            for block, (answer,) in zip(todo, answers, strict=True):
                if stop:  # which may have left this block half done
                    break
                total += answer
                size += len(block)
                began = time.monotonic()
                if store and (began >= due or size == len(scenarios) or enough):
                    store.save(str(work.key), scenarios[:size], (total,))
                    due = began + (time.monotonic() - began) / _SAVING_SHARE
                advance(len(block))
                if enough:
                    break
        return total, size


def _name(key: str | None, block: Ints) -> str:
    return f"{key}-{block[0]}-{block[-1]}"


def _pieces(work: Pass, block: Ints) -> list[slice]:
    size = work.stored_piece_size or len(block)
    return [slice(first, first + size) for first in range(0, len(block), size)]


def _keep(store: Checkpoint, work: Pass, block: Ints, arrays: Arrays) -> None:
    for piece in _pieces(work, block):
        own = tuple(array[piece] for array in arrays) if work.stored_piece_size else arrays
        store.save(_name(work.key, block[piece]), block[piece], own)


def _kept(store: Checkpoint, work: Pass, block: Ints) -> Arrays | None:
    pieces = [_kept_piece(store, work, block[piece]) for piece in _pieces(work, block)]
    return tuple(map(np.concatenate, zip(*pieces, strict=True))) if all(pieces) else None


def _kept_piece(store: Checkpoint, work: Pass, block: Ints) -> Arrays | None:
    def load(key: str | None) -> Arrays | None:
        saved = store.load(_name(key, block))
        return saved[1] if saved and np.array_equal(saved[0], block) else None

    if (arrays := load(work.key)) or not work.released_form:
        return arrays
    key, convert = work.released_form
    return (arrays := load(key)) and convert(block, arrays)


def _resumed(work: Pass, size: int) -> int:
    if size:
        total = sum(map(len, work.blocks))
        log.info(
            f"{work.title}: resuming with {size:,} of {total:,} scenarios from the checkpoint."
        )
    return size
