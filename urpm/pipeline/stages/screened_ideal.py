"""Solve a block of scenarios for the ideal by screening, which needs no kernel.

The costs of the whole block go into one array, with no Python object for any one scenario.
"""

import numpy as np

from urpm.chance.allocation import excess_by_site
from urpm.chance.ideal import Optima
from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.screening.solver import ScenarioScreening


def screen_block(shared: tuple[Scenarios, ScenarioScreening], block: Ints, stop: Stop) -> Arrays:
    """Return the optima of a block's scenarios."""
    scenarios, screening = shared
    site_count = scenarios.shape[1]
    plan_width = screening.goal.p or site_count
    if stop:
        return Optima.unsolved(len(block), plan_width)
    draw = scenarios.draw(block)
    excess = excess_by_site(scenarios.geometry_in(draw), draw, np.arange(site_count))
    opening_costs = draw.opening_costs
    if opening_costs is None:
        opening_costs = np.zeros((site_count, len(block)))
    solutions = screening.solve_each(excess.transpose(2, 0, 1), opening_costs.T, stop)
    return Optima.of(solutions, plan_width)
