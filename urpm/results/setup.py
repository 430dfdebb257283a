"""Which problem was solved, on which scenarios."""

from dataclasses import dataclass, field

from urpm.model.study_files import StudyFiles
from urpm.scenarios.source import CERTAIN, SAMPLE

OVERFULL = "overfull"  # in place of a fingerprint, for today's sites if the loads do not fit them


@dataclass(frozen=True)
class Setup:
    network: str
    fingerprint: str
    p: int | None  # None for auto
    samples: int  # the scenarios asked for; a time limit can leave fewer in the arrays
    seed: int
    grid: float | None
    source: str  # the kind of their source
    metric: str | None
    has_tails: bool  # whether some value can lie far out, if rarely
    heavy_tails: str | None  # the values whose means these scenarios cannot find, in words
    max_distance: float | None
    unserved_cost: float | None
    within: float | None
    objective: str
    has_opening_costs: bool
    is_split: bool
    capacity_level: float | None
    days: int  # of the history; 0 without one
    range_if_together: float
    scales_together: bool  # `model/distributions/dependence.py` explains both
    unproven_least: (
        str | None
    )  # a sentence, where p or the limit was to be least and that is not proven
    inputs: tuple[StudyFiles, ...] = field(compare=False)  # which no output may replace
    is_smooth: bool  # whether quantiles may lie between the costs of two scenarios
    period: str  # what to call one of the `days`
    existing_opening_cost: float | None  # which every cost leaves out; None if it was not stored

    @property
    def varies(self) -> bool:
        return self.source != CERTAIN

    @property
    def random(self) -> bool:
        return self.source == SAMPLE
