"""Passes over the scenarios, block by block, with progress and checkpoints.

A block is an array of scenario numbers, and a pass runs one task on every block. Results are always
used in the order of the blocks, so they do not depend on how many threads or workers there are.
"""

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

_BLOCKS_AHEAD = 16  # queued for each thread, so that one slow block leaves none of them idle
_SAVING_SHARE = 0.05  # the most of its time that a pass spends on saving a running sum
log = logging.getLogger("urpm")


class Runner(Protocol):
    """What runs the blocks of a pass: this machine's threads, or a cluster."""

    @property
    def jobs(self) -> int:
        """The number of blocks that can run at once."""

    def map(
        self, task: Task, shared: Any, blocks: Iterable[Any], stop: Stop, ahead: int
    ) -> Generator[Arrays, None, None]:
        """Yield the blocks' results in order, with at most `ahead` under way or waiting."""


class Pass(NamedTuple):
    """One task, to be run on every block of scenarios."""

    title: str
    """What the progress display calls the pass."""
    task: Task
    shared: Any
    """The task's first argument, which is the same for every block."""
    blocks: Sequence[Ints]
    key: str | None = None
    """The name under which a checkpoint keeps the pass; None if it is not worth keeping."""
    is_final: Callable[[Arrays], Any] = lambda arrays: True
    """A test of whether a block's result is complete, and so may be kept."""
    released_form: tuple[str, Callable[[Ints, Arrays], Arrays]] | None = None
    """The key under which an earlier release kept this pass, and what converts its blocks."""
    stored_piece_size: int | None = None
    """A checkpoint keeps a block in pieces of this many scenarios, as earlier releases did."""


@dataclass(frozen=True)
class Executor:
    """Runs passes, reports their progress, and saves them in any checkpoint or resumes them."""

    runner: Runner
    progress: Progress
    checkpoint: Checkpoint | None = None

    def collect(self, work: Pass, stop: Stop, enough: Stop | None = None) -> list[Arrays]:
        """Run a pass, and return the blocks' results in order.

        Once `stop` or `enough` is set, only the results so far come back. `enough` lets the present
        block finish, whereas `stop` cuts it short.
        """
        checkpoint = self.checkpoint if work.key else None
        saved_results = _load_blocks(checkpoint, work) if checkpoint else {}
        _log_resuming(work, sum(len(work.blocks[position]) for position in saved_results))
        unsaved_blocks = [
            block for position, block in enumerate(work.blocks) if position not in saved_results
        ]
        ahead = _BLOCKS_AHEAD * self.runner.jobs
        new_results = self.runner.map(work.task, work.shared, unsaved_blocks, stop, ahead)
        scenarios_left = sum(map(len, unsaved_blocks))
        results: list[Arrays] = []
        with self.progress.step(work.title, scenarios_left) as advance, closing(new_results):
            for position, block in enumerate(work.blocks):
                if position in saved_results:
                    results.append(saved_results[position])
                    continue
                arrays = next(new_results)
                results.append(arrays)
                if checkpoint and work.is_final(arrays):
                    _save_block(checkpoint, work, block, arrays)
                advance(len(block))
                if enough or stop:
                    break
        return results

    def total(self, work: Pass, stop: Stop, enough: Stop | None) -> tuple[Floats, int]:
        """Run a pass, and return the sum of its blocks' results and the number of scenarios in it.

        The results can be large, so a checkpoint keeps only the running sum. `enough` ends the pass
        after the present block, and `stop` at once, with perhaps no scenario at all.
        """
        checkpoint = self.checkpoint if work.key else None
        scenarios = np.concatenate(work.blocks)
        block_ends = np.cumsum([len(block) for block in work.blocks]).tolist()
        running_sum: Any = 0.0
        summed_count = 0
        saved = checkpoint.load(str(work.key)) if checkpoint else None
        if saved:
            saved_scenarios, saved_arrays = saved
            saved_count = len(saved_scenarios)
            is_same_start = np.array_equal(saved_scenarios, scenarios[:saved_count])
            if saved_count in block_ends and is_same_start:
                running_sum = saved_arrays[0]
                summed_count = saved_count
                _log_resuming(work, summed_count)

        blocks_left = [
            block for block, end in zip(work.blocks, block_ends, strict=True) if end > summed_count
        ]
        results = self.runner.map(work.task, work.shared, blocks_left, stop, self.runner.jobs + 1)
        scenarios_left = len(scenarios) - summed_count
        next_save_time = 0.0
        with self.progress.step(work.title, scenarios_left) as advance, closing(results):
            for block, (block_sum,) in zip(blocks_left, results, strict=True):
                if stop:  # which may have left this block half done
                    break
                running_sum += block_sum
                summed_count += len(block)
                now = time.monotonic()
                is_last = summed_count == len(scenarios) or bool(enough)
                if checkpoint and (now >= next_save_time or is_last):
                    checkpoint.save(str(work.key), scenarios[:summed_count], (running_sum,))
                    saving_seconds = time.monotonic() - now
                    next_save_time = now + saving_seconds / _SAVING_SHARE
                advance(len(block))
                if enough:
                    break
        return running_sum, summed_count


def _entry_name(key: str | None, scenarios: Ints) -> str:
    """Return the name under which a checkpoint keeps these scenarios of the pass with that key."""
    return f"{key}-{scenarios[0]}-{scenarios[-1]}"


def _stored_pieces(work: Pass, block: Ints) -> list[slice]:
    """Return the slices of a block that a checkpoint keeps in a file each."""
    size = work.stored_piece_size or len(block)
    return [slice(first, first + size) for first in range(0, len(block), size)]


def _save_block(checkpoint: Checkpoint, work: Pass, block: Ints, arrays: Arrays) -> None:
    for piece in _stored_pieces(work, block):
        piece_arrays = tuple(array[piece] for array in arrays) if work.stored_piece_size else arrays
        checkpoint.save(_entry_name(work.key, block[piece]), block[piece], piece_arrays)


def _load_blocks(checkpoint: Checkpoint, work: Pass) -> dict[int, Arrays]:
    """Return the results that the checkpoint holds in full, by their block's position."""
    results = {}
    for position, block in enumerate(work.blocks):
        slices = _stored_pieces(work, block)
        pieces = [_load_piece(checkpoint, work, block[piece]) for piece in slices]
        if all(pieces):
            results[position] = tuple(map(np.concatenate, zip(*pieces, strict=True)))
    return results


def _load_piece(checkpoint: Checkpoint, work: Pass, scenarios: Ints) -> Arrays | None:
    """Return the saved result for these scenarios, converted if an earlier release saved it."""
    arrays = _load_entry(checkpoint, work.key, scenarios)
    if arrays or not work.released_form:
        return arrays
    released_key, convert = work.released_form
    released_arrays = _load_entry(checkpoint, released_key, scenarios)
    return convert(scenarios, released_arrays) if released_arrays else None


def _load_entry(checkpoint: Checkpoint, key: str | None, scenarios: Ints) -> Arrays | None:
    """Return the arrays saved under `key`, if they are for exactly these scenarios."""
    saved = checkpoint.load(_entry_name(key, scenarios))
    if not saved:
        return None
    saved_scenarios, arrays = saved
    return arrays if np.array_equal(saved_scenarios, scenarios) else None


def _log_resuming(work: Pass, saved_count: int) -> None:
    if saved_count:
        scenario_count = sum(map(len, work.blocks))
        log.info(
            f"{work.title}: resuming with {saved_count:,} of {scenario_count:,} scenarios from the "
            "checkpoint."
        )
