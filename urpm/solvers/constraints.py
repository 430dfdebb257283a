"""Linear constraints on which sites are open.

With y_j = 1 where site j is open and 0 where it is closed, constraint r says

    low_r ≤ Σ_j a_rj · y_j ≤ high_r.

A quota, a budget, a site for each group, a cap on changes and a pair of sites that must not both
open all have this form.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints

SUM_ROUNDING = 1e-12
"""A sum may miss its bound by this share of its terms' size, so that 0.1 + 0.2 is at most 0.3."""


class SiteConstraints(NamedTuple):
    """The matrix a in compressed sparse rows, with each constraint's two bounds.

    Constraint r has the terms from `start[r]` up to `start[r + 1]`. The fields are plain arrays
    whose types never vary, so that a compiled kernel can take the tuple as it is.
    """

    start: Ints  # [constraint + 1]
    site: Ints  # [term] the site j
    coefficient: Floats  # [term] its a_rj
    low: Floats  # [constraint] −∞ where there is no lower bound
    high: Floats  # [constraint] +∞ where there is no upper bound

    @classmethod
    def from_matrix(cls, matrix: Any, low: Any, high: Any) -> "SiteConstraints":
        """Build constraints from a dense or SciPy sparse matrix of shape [constraint, site].

        `low` and `high` each give a number for every constraint, or one number for them all.
        """
        from scipy.sparse import csr_array

        compressed = csr_array(matrix, dtype=float, copy=True)
        compressed.sum_duplicates()
        compressed.eliminate_zeros()
        count = compressed.shape[0]
        low = np.full(count, low, float)
        high = np.full(count, high, float)
        if not np.isfinite(compressed.data).all():
            raise ValueError("The coefficients of a constraint must be finite.")
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise ValueError("Some number must lie between the two bounds of a constraint.")
        start = compressed.indptr.astype(np.int64)
        return cls(start, compressed.indices.astype(np.int64), compressed.data, low, high)

    @property
    def is_empty(self) -> bool:
        return not len(self.low)

    @property
    def constraint_of_term(self) -> Ints:
        """The number of the constraint that each term belongs to."""
        return np.repeat(np.arange(len(self.low)), np.diff(self.start))

    def broken_by(self, plan: Sequence[int] | Ints) -> Flags:
        """Return a flag for each constraint, set if opening just these sites breaks it."""
        is_open = np.isin(self.site, plan)
        constraint = self.constraint_of_term[is_open]
        terms = self.coefficient[is_open]
        total = np.bincount(constraint, terms, len(self.low))
        rounding = SUM_ROUNDING * np.bincount(constraint, np.abs(terms), len(self.low))
        return np.asarray((total + rounding < self.low) | (total - rounding > self.high))

    def restricted_to(self, sites: Ints) -> "SiteConstraints":
        """Return the constraints that remain when all but these sites are closed.

        `sites` are in rising order, and each is renumbered by its place among them. A constraint
        that loses all its terms stays, since no plan can keep it if its bounds exclude 0.
        """
        if self.is_empty:
            return self
        remains = np.isin(self.site, sites)
        return self._replace(
            start=np.append(0, np.cumsum(remains))[self.start],
            site=np.searchsorted(sites, self.site[remains]),
            coefficient=self.coefficient[remains],
        )


class ByIdentity:
    """Constraints as the key of a cache. Their arrays cannot be hashed, and never change."""

    def __init__(self, constraints: SiteConstraints) -> None:
        self.constraints = constraints

    def __hash__(self) -> int:
        return id(self.constraints)

    def __eq__(self, key: object) -> bool:
        return isinstance(key, ByIdentity) and key.constraints is self.constraints


NO_CONSTRAINTS = SiteConstraints(
    start=np.zeros(1, np.int64),
    site=np.zeros(0, np.int64),
    coefficient=np.zeros(0),
    low=np.zeros(0),
    high=np.zeros(0),
)
