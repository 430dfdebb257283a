"""In place of a distance, 1 where it is beyond a radius or the client is unserved, and else 0."""

from dataclasses import dataclass

import numpy as np

from urpm.distances.geometry import Geometry, Lengths
from urpm.distances.unserved import WithFallback
from urpm.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Beyond:
    """Enough of a geometry for an allocation to weigh the demand that it leaves out."""

    inner: Geometry
    reach: float

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        is_beyond = self.inner.between(lengths, client, site) > self.reach
        if isinstance(self.inner, WithFallback):
            is_beyond[site == self.inner.shape[1]] = True
        return is_beyond.astype(float)

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        inner = self.inner
        if isinstance(inner, WithFallback):
            if plan.min() == inner.shape[1]:  # it opens no real site
                return np.ones_like(inner.nearest(lengths, plan))
            plan, inner = plan[plan < inner.shape[1]], inner.inner
        return np.asarray(inner.nearest(lengths, plan) > self.reach, float)
