"""Average over the scenarios what standards of service need to know of each pair.

A *pair* is a client and a real site. Its *journey sums* are its distance, and for each radius that
a standard names, its demand beyond that radius. They share a pass with the pairs' costs, so that
both rest on the same scenarios even if a time limit cuts the pass short.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from urpm.chance.expected_costs import draw_for_means, independent_weights
from urpm.model.arrays import Floats, Ints
from urpm.model.rules import farthest_within
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays, Task
from urpm.scenarios.scenarios import Scenarios

_NUMBERS_AT_ONCE = 2**21  # pairs × scenarios: few searches of a graph, and little memory


class JourneyMeans(NamedTuple):
    """The means of the journey sums over some scenarios."""

    distance: Floats  # [site, client] infinite where the site cannot serve
    beyond: Floats  # [radius, site, client]
    demand: Floats  # [client]
    scenario_count: int


class JourneySums(NamedTuple):
    """What is to be summed. The sums travel, and are kept in a checkpoint, as one flat array."""

    scenarios: Scenarios  # whose geometry gives true distances
    radii: tuple[float, ...]

    @classmethod
    def of(cls, scenarios: Scenarios, radii: tuple[float, ...]) -> "JourneySums":
        network = scenarios.network
        if not network.costs_are_distances:
            scenarios = replace(scenarios, network=network.for_journeys())
        return cls(scenarios, radii)

    @property
    def table_shape(self) -> tuple[int, int, int]:
        """The shape of the tables, as [distance and then each radius, site, client]."""
        network = self.scenarios.network
        return 1 + len(self.radii), len(network.sites), len(network.demanding)

    def as_pass(self, title: str) -> Pass:
        """Return a pass that takes these sums alone."""
        return Pass(title, _sum_block, self, self.scenarios.blocks(), key="journeys")

    def added_to(self, work: Pass) -> Pass:
        """Return the pass whose sums are those of `work`, flattened, followed by these."""
        shared = work.task, work.shared, self
        return work._replace(task=_sum_both, shared=shared, key=f"{work.key}-and-journeys")

    def split(self, total: Floats, count: int) -> tuple[Floats, JourneyMeans]:
        """Return the flat sums that come before these in a pass's `total`, and these as means."""
        client_count = self.table_shape[2]
        first = len(total) - int(np.prod(self.table_shape)) - client_count
        means = total[first:] / count
        tables = means[:-client_count].reshape(self.table_shape)
        return total[:first], JourneyMeans(tables[0], tables[1:], means[-client_count:], count)

    def in_first_scenario(self) -> JourneyMeans:
        """Return the means of just one scenario, for when there was no time for a block."""
        (sums,) = _sum_block(self, np.arange(1), Stop())
        return self.split(sums, 1)[1]


def _sum_both(shared: tuple[Task, Any, JourneySums], block: Ints, stop: Stop) -> Arrays:
    task, task_shared, journeys = shared
    (other_sums,) = task(task_shared, block, stop)
    (journey_sums,) = _sum_block(journeys, block, stop)
    return (np.append(other_sums, journey_sums),)


def _sum_block(journeys: JourneySums, block: Ints, stop: Stop) -> Arrays:
    """Return the tables and then each client's demand, summed over a block unless `stop` comes."""
    scenarios, radii = journeys
    draw = draw_for_means(scenarios, block, independent_weights(scenarios))
    tables = np.zeros(journeys.table_shape)
    _, site_count, client_count = tables.shape
    sites_at_once = max(1, _NUMBERS_AT_ONCE // draw.weights.size)
    for first in range(0, site_count, sites_at_once):
        if stop:
            break
        sites = np.arange(first, min(first + sites_at_once, site_count))
        place, client = np.indices((len(sites), client_count)).reshape(2, -1)
        distance = scenarios.geometry.between(draw.lengths, client, sites[place])
        distance = distance.reshape(len(sites), client_count, len(block))
        tables[0, sites] = distance.sum(axis=2)
        for row, radius in enumerate(radii, start=1):
            is_beyond = distance > farthest_within(radius)
            tables[row, sites] = np.einsum("jis,is->ji", is_beyond, draw.weights)
    return (np.append(tables, draw.weights.sum(axis=1)),)
