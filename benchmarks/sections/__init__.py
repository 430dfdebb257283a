"""The sections of the benchmarks, grouped by topic.

A section is a function that takes `SectionOptions`, makes some measurements, checks their answers
and prints a Markdown table. `benchmarks/__main__.py` gives each its name on the command line.
"""

from pathlib import Path
from typing import NamedTuple


class SectionOptions(NamedTuple):
    """What every section is told about the run of the benchmarks that it is part of."""

    scratch_folder: Path  # for generated inputs; it is deleted at the end
    quick: bool  # whether to measure only the smallest instances
    peer_cap_seconds: float  # how long one run of another solver may take

    def shorten_if_quick(self, instances, count):
        """Return the instances as a list, which in a quick run has only the first `count`."""
        return list(instances)[:count] if self.quick else list(instances)
