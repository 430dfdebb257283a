"""What is proven of ranked plans: the bound, the gap, and whether to say `optimal`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion
from urpm.model.distributions.tails import SURE_DRAWS
from urpm.results.certainty.areas import areas
from urpm.results.certainty.huge_costs import HugeCost, drowned_search
from urpm.results.records import Cdfs, Ideal
from urpm.solvers.solution import proves


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    ideal: Ideal | None
    cdfs: Cdfs  # the plans' costs in each scenario, best plan first

    @property
    def samples(self) -> int:
        """The scenarios used: fewer than were asked for if time ran out."""
        return int(self.cdfs.excess.shape[1])

    @property
    def criterion(self) -> Criterion:
        return parse_criterion(self.cdfs.criterion, is_smooth=self.cdfs.setup.is_smooth)

    @property
    def is_searched(self) -> bool:
        """Whether the plans come from a search under the criterion that now ranks them."""
        return self.cdfs.proof is not None and self.cdfs.proof.criterion == self.cdfs.criterion

    @property
    def is_ranked_exactly(self) -> bool:
        """Whether the order of the plans owes nothing to the scenarios."""
        return self.cdfs.is_exact and self.criterion.is_expected_cost

    @property
    def is_in_doubt(self) -> bool:
        """Whether that order rests on events that are too rare for the scenarios to weigh."""
        setup, level = self.cdfs.setup, self.criterion.level
        if not setup.heavy_tails or self.is_ranked_exactly:
            return False
        if level is not None and setup.random:
            return min(level, 1 - level) * self.samples < SURE_DRAWS
        return not self.criterion.reads_one_point

    @cached_property
    def huge_cost(self) -> HugeCost | None:
        """One that is too large for the proof to tell good plans apart beside it."""
        return drowned_search(self.cdfs)

    @cached_property
    def _excess_bound(self) -> float | None:
        cdfs, ideal, criterion = self.cdfs, self.ideal, self.criterion
        if cdfs.proof is None:
            return None
        bound, best = cdfs.proof.bound, float(cdfs.scores.excess[0])
        if not self.is_searched and ideal and criterion.is_expected_cost:
            bound = max(0.0, best - areas(ideal, cdfs)[0].area - ideal.slack)
        elif not self.is_searched:  # Ψ ≤ Φ bounds every criterion
            least = ideal.excess_bounds if ideal else np.zeros(self.samples)
            bound = float(cdfs.floor.scores(criterion, least).above(cdfs.scores.floor).excess)
        return best if proves(criterion.loss(bound), criterion.loss(best)) else bound

    @property
    def bound(self) -> float | None:
        """No plan's objective is better than this. None without a search."""
        return None if self._excess_bound is None else self.cdfs.scores.floor + self._excess_bound

    @property
    def gap(self) -> float | None:
        """The distance from the best objective to the bound, as a share of the larger."""
        return self._gap_above(self.cdfs.scores.floor)

    @property
    def excess_gap(self) -> float | None:
        """The same as a share of the part that a plan can change, which is what --gap limits."""
        return self._gap_above(0.0)

    def _gap_above(self, floor: float) -> float | None:
        if (bound := self._excess_bound) is None:
            return None
        best = float(self.cdfs.scores.excess[0])
        return abs(best - bound) / (floor + max(best, bound)) if best != bound else 0.0

    @property
    def status(self) -> str:
        """`optimal` when proven, `evaluated` when no search was made, and otherwise `feasible`."""
        if self.gap is None:
            return "evaluated"
        is_whole = self.is_ranked_exactly or self.samples == self.cdfs.setup.samples
        is_sound = self.is_searched and is_whole and not (self.is_in_doubt or self.huge_cost)
        is_sound = is_sound and not self.cdfs.setup.unproven_least
        return "optimal" if self.gap == 0 and is_sound else "feasible"

    @property
    def proven_ranks(self) -> int:
        """How many of the listed plans are proven to hold their place among all plans."""
        if self.cdfs.proof is None or self.status != "optimal":
            return 0
        if (rest := self.cdfs.proof.rest) is None:
            return len(self.cdfs.plans)
        loss = self.criterion.loss
        return max(1, int(proves(loss(rest), loss(self.cdfs.scores.excess)).sum()))
