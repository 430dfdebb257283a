"""What is proven of ranked plans: the bound, the gap, and whether to say `optimal`.

A plan's *score*, or objective, is its value under the criterion. It is held as an *excess* over a
*floor* that no plan can change. A *loss* is a score turned into something to minimise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.chance.criteria import Criterion, parse_criterion
from urpm.model.distributions.tails import SURE_DRAWS
from urpm.results.certainty.areas import estimate_areas
from urpm.results.certainty.huge_costs import HugeCost, huge_cost_in_search
from urpm.results.records import Cdfs, Ideal, Proof
from urpm.results.setup import Setup
from urpm.solvers.solution import proves


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """The part of a `Result` that judges how well its first plan is proven to be the best."""

    ideal: Ideal | None
    cdfs: Cdfs  # the plans' costs in each scenario, with the best plan first

    @property
    def setup(self) -> Setup:
        """Which problem was solved, and on which scenarios."""
        return self.cdfs.setup

    @property
    def proof(self) -> Proof | None:
        """What the search established, or None if the plans were only named."""
        return self.cdfs.proof

    @property
    def samples(self) -> int:
        """The number of scenarios used, which is fewer than were asked for if time ran out."""
        return self.cdfs.table.scenario_count

    @property
    def criterion_text(self) -> str:
        """The criterion that ranks the plans, as a user would write it."""
        return self.cdfs.table.criterion

    @property
    def criterion(self) -> Criterion:
        """The criterion that ranks the plans."""
        return parse_criterion(self.criterion_text, is_smooth=self.setup.is_smooth)

    @property
    def is_exact(self) -> bool:
        """Whether the expected costs owe nothing to the choice of scenarios."""
        return self.cdfs.is_exact

    @property
    def is_searched(self) -> bool:
        """Whether the plans come from a search under the same criterion that ranks them."""
        return self.proof is not None and self.proof.criterion == self.criterion_text

    @property
    def is_ranked_exactly(self) -> bool:
        """Whether the order of the plans owes nothing to the choice of scenarios."""
        return self.is_exact and self.criterion.is_expected_cost

    @property
    def is_in_doubt(self) -> bool:
        """Whether the order of the plans rests on events too rare for the scenarios to weigh."""
        if not self.setup.heavy_tails or self.is_ranked_exactly:
            return False
        level = self.criterion.level
        if level is not None and self.setup.random:
            scenarios_beyond_quantile = min(level, 1 - level) * self.samples
            return scenarios_beyond_quantile < SURE_DRAWS
        return not self.criterion.reads_one_point

    @cached_property
    def huge_cost(self) -> HugeCost | None:
        """A cost so large that the search could not tell good plans apart beside it, if any."""
        return huge_cost_in_search(self.cdfs)

    @property
    def bound(self) -> float | None:
        """A value that no plan's objective can beat. It is None if no search gave one."""
        if self._excess_bound is None:
            return None
        return self.cdfs.table.scores.floor + self._excess_bound

    @property
    def gap(self) -> float | None:
        """The difference between the best objective and the bound, as a share of the larger."""
        return self._gap_above(self.cdfs.table.scores.floor)

    @property
    def excess_gap(self) -> float | None:
        """The gap as a share of just the part that a plan can change, as option `gap` is."""
        return self._gap_above(0.0)

    @property
    def limit_gap(self) -> float | None:
        """The share by which a limit of `least` may be too long. It is None for any other limit."""
        limit = self.setup.max_distance
        bound = self.setup.max_distance_bound
        if limit is None or bound is None:
            return None
        return 1 - bound / limit if bound < limit else 0.0

    @property
    def status(self) -> str:
        """`optimal` when proven, `evaluated` when no search was made, and otherwise `feasible`."""
        if self.proof is None:
            return "evaluated"
        has_enough_scenarios = self.is_ranked_exactly or self.samples == self.setup.samples
        is_proof_sound = (
            self.is_searched
            and has_enough_scenarios
            and not self.is_in_doubt
            and not self.huge_cost
            and not self.setup.unproven_least
        )
        return "optimal" if self.gap == 0 and is_proof_sound else "feasible"

    @property
    def proven_ranks(self) -> int:
        """How many of the listed plans are proven to hold their place among all plans."""
        if self.proof is None or self.status != "optimal":
            return 0
        if self.proof.unlisted_bound is None:
            return len(self.cdfs.table)
        loss = self.criterion.loss
        beats_unlisted = proves(
            loss(self.proof.unlisted_bound), loss(self.cdfs.table.scores.excess)
        )
        return max(1, int(beats_unlisted.sum()))

    @property
    def _best_excess(self) -> float:
        return float(self.cdfs.table.scores.excess[0])

    @cached_property
    def _excess_bound(self) -> float | None:
        """The bound less the scores' floor. It is exactly the best excess once that is proven."""
        if self.proof is None:
            return None
        bound = self.proof.bound if self.is_searched else self._excess_bound_from_ideal()
        loss = self.criterion.loss
        if proves(loss(bound), loss(self._best_excess)):
            return self._best_excess
        return None if self.setup.sites_anywhere else bound  # which are proven, or have no bound

    def _excess_bound_from_ideal(self) -> float:
        """Return the ideal's score as a bound, for when the search's own does not apply.

        No plan beats the ideal in any scenario (Ψ ≤ Φ), so that bounds every criterion. Without an
        ideal, the floor does.
        """
        table = self.cdfs.table
        if self.ideal and self.criterion.is_expected_cost:
            best_area = estimate_areas(self.ideal, self.setup, table)[0].area
            return max(0.0, self._best_excess - best_area - self.ideal.slack)
        least_excess = self.ideal.excess_bounds if self.ideal else np.zeros(self.samples)
        least_score = table.floor.scores(self.criterion, least_excess)
        return float(least_score.above(table.scores.floor).excess)

    def _gap_above(self, floor: float) -> float | None:
        """Return the relative gap, after adding `floor` to both the best excess and its bound."""
        bound = self._excess_bound
        if bound is None:
            return None
        best = self._best_excess
        if best == bound:
            return 0.0
        return abs(best - bound) / (floor + max(best, bound))
