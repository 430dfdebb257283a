"""Rules to add to published instances: quotas, a cap on new sites, a budget and a standard.

Vertices are numbered from 1 to n, and each is both a client of weight 1 and a candidate site. Each
rule is given twice: as an item of a spec's `rules` for urpm, and as arrays for the textbook model.
"""

import json
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import milp
from scipy.sparse import csr_matrix, eye, hstack

_BUDGET_PER_SITE = 3  # the prices run evenly from 1 to 10, so this binds
_STANDARD_PERCENTILE = 80


class Variant(NamedTuple):
    """One rule for one instance."""

    spec_rule: dict  # it may name the columns of `site_entries`
    arrays: dict  # the keys that it adds to a problem of `harness/peer.py`

    def allows(self, plan, distances):
        """Say whether a plan keeps the rule. `distances` are from its sites, as [site, client]."""
        if "within" in self.arrays:
            reached = (distances.min(axis=0) <= self.arrays["within"]).sum()
            return reached >= self.arrays["least_reached"]
        sums = self.arrays["amounts"][:, plan].sum(axis=1)
        return ((self.arrays["at_least"] <= sums) & (sums <= self.arrays["at_most"])).all()


def quotas(size, p):
    """Return the rule that each of p blocks of consecutive vertices has exactly one site."""
    is_in_block = _blocks(size, p) == np.arange(p)[:, None]
    return Variant({"each": "block", "exactly": 1}, _bounded_sums(is_in_block, 1, 1))


def few_new(size, p):
    """Return the rule that at most half of the sites, rounded up, have numbers above p."""
    numbers = np.arange(1, size + 1)
    is_new = numbers > p
    most = (p + 1) // 2
    spec_rule = {"among": numbers[is_new].tolist(), "at_most": most}
    return Variant(spec_rule, _bounded_sums([is_new], 0, most))


def budget(size, p):
    """Return the rule that the open sites' prices add up to at most 3p."""
    most = _BUDGET_PER_SITE * p
    return Variant({"total": "price", "at_most": most}, _bounded_sums([_prices(size)], 0, most))


def standard(distances, plain_plan):
    """Return a standard of service that is set from the best plan without rules.

    Its distance is the 80th percentile of that plan's journeys. The number of clients to reach is
    halfway between that plan's and the most that any plan reaches, rounded up.
    """
    journeys = distances[plain_plan].min(axis=0)
    within = math.floor(np.percentile(journeys, _STANDARD_PERCENTILE))  # distances are whole
    plain_reached = (journeys <= within).sum()
    most_reached = _most_reached(distances <= within, len(plain_plan))
    least_reached = math.ceil((plain_reached + most_reached) / 2)
    spec_rule = {"within": within, "share": least_reached / len(journeys)}
    return Variant(spec_rule, {"within": within, "least_reached": least_reached})


def site_entries(ids, p):
    """Return the `sites` of a spec, with the columns that the rules name."""
    blocks = _blocks(len(ids), p).tolist()
    prices = _prices(len(ids)).tolist()
    return [
        {"id": site, "block": block, "price": price}
        for site, block, price in zip(ids, blocks, prices, strict=True)
    ]


def write_spec(path, sections, variants, start=""):
    """Write a spec with the variants' rules, and return its path. `start` is text to begin with."""
    if variants:
        sections = sections | {"rules": [variant.spec_rule for variant in variants]}
    lines = [f"{key}: {json.dumps(section)}" for key, section in sections.items()]
    path.write_text("\n".join([start, *lines]))
    return path


def _blocks(size, p):
    return np.arange(size) * p // size


def _prices(size):
    return 1 + 7 * np.arange(1, size + 1) % 10


def _bounded_sums(amounts, at_least, at_most):
    return {"amounts": np.array(amounts, float), "at_least": at_least, "at_most": at_most}


def _most_reached(is_within, p):
    """Return the most clients that p sites can reach, by HiGHS. `is_within` is [site, client]."""
    sites, clients = is_within.shape
    is_site = np.arange(sites + clients) < sites
    reached_only_if_near = hstack([-csr_matrix(is_within.T, dtype=float), eye(clients)])
    solution = milp(
        np.where(is_site, 0, -1),
        integrality=np.ones(sites + clients),
        bounds=(0, 1),
        constraints=[(reached_only_if_near, -np.inf, 0), (is_site, p, p)],
    )
    return round(-solution.fun)
