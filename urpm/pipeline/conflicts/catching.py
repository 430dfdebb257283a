"""Catch the bare news that a study's rules allow no plan, and raise a full error in its place.

The steps that learn this cannot search under other rules, so they leave it to be explained. The
code for that is imported only then, since most runs have no need of it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from urpm.pipeline.problem.infeasible import UnvettedRemediesError
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.search.first_plan import RulesConflictError
from urpm.runs.stop import Stop


@contextmanager
def explaining_no_plan(
    settings: Settings, stop: Stop, abort: Stop, *, may_compile: bool = True
) -> Iterator[None]:
    """Explain any such error of the block, in about the time that is left until `stop`."""
    try:
        yield
    except (RulesConflictError, UnvettedRemediesError) as error:
        from urpm.pipeline.conflicts.explaining import explain

        raise explain(error, settings, stop, abort, may_compile) from None
