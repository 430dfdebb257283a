"""The record of which problem was solved, and on which scenarios.

A *scenario* is one possible outcome of all the network's uncertain and random values.
"""

from dataclasses import dataclass, field

from urpm.model.study_files import StudyFiles
from urpm.results.rule_records import RuleLine
from urpm.scenarios.source import CERTAIN, SAMPLE


@dataclass(frozen=True)
class Setup:
    """The network, rules and scenarios of a run, as far as its result needs to know them."""

    network: str  # its name, which is usually the path of its spec
    fingerprint: str  # a digest of all in the network that decides costs
    p: int | None  # the number of sites to open; None under `p: auto`
    samples: int  # the number of scenarios asked for; a time limit can leave fewer in the arrays
    seed: int
    grid: float | None  # the step of the paper's grid, if that took the place of sampling
    source: str  # which kind of source the scenarios came from, such as "sample" or "grid"
    metric: str | None  # the formula that gave distances from coordinates, if one did
    has_tails: bool  # whether some value can lie far out, if rarely
    heavy_tails: str | None  # the values whose means these scenarios cannot find, in words
    max_distance: float | None  # the limit on the distance from a client to its site
    unserved_cost: float | None  # what a unit of demand costs if no site serves it
    within: float | None  # the distance for which the share of demand is reported
    objective: str  # "distance", or "coverage" to count the demand beyond `within`
    has_opening_costs: bool
    is_split: bool  # whether capacities allow a client to be shared among sites
    capacity_level: float | None  # the level at which loads were planned; None for their means
    days: int  # how many days the network's history records; 0 without one

    range_if_together: float
    """About how wide the cost's 5–95% range would be, as a share of its mean, if the independent
    random values rose and fell together. It is 0 where there are few of them."""

    scales_together: bool
    """Whether every plan's cost changes by one and the same factor from scenario to scenario."""

    unproven_least: str | None
    """A warning, if p or the limit was to be `least` and the number found is not proven least."""

    inputs: tuple[StudyFiles, ...] = field(compare=False)  # the files that no output may replace
    is_smooth: bool  # whether a quantile may lie between the costs of two scenarios
    period: str  # what to call one of the `days`, such as "day" or "year"

    existing_opening_cost: float | None
    """The opening costs of the existing sites, which every cost leaves out; None if not stored."""

    max_distance_bound: float | None
    """A limit below which no plan exists, if `max_distance` was to be `least`."""

    rules: tuple[RuleLine, ...] = ()  # a line for each item of `rules` in each of its groups
    sites_anywhere: bool = False  # whether new sites could stand at any point
    tariff: str | None = None  # the formula of `cost` as the user wrote it; None for the distance
    money_unit: str | None = None  # `units.cost`; None under coverage, whose costs count demand

    @property
    def varies(self) -> bool:
        """Whether any value differs between scenarios."""
        return self.source != CERTAIN

    @property
    def random(self) -> bool:
        """Whether the scenarios are a random sample, which depends on the seed."""
        return self.source == SAMPLE
