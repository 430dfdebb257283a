"""Put what a network asks of a plan into a solver's terms.

A solver sees only the clients that need a site. If demand may go unserved at an `unserved_cost`, it
also sees a *fallback*: one more site, numbered after the real ones, that is always open, has no
limit on its capacity, and serves anyone at that cost. Results never show it.
"""

import math

import numpy as np

from urpm.model.network import Network
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan


def goal_for(network: Network, p: int | None) -> Goal:
    """Return the goal of the one best plan that has `p` real sites, or any number if p is None.

    Every goal of a run is derived from this one with `replace`. It has none of the spec's `rules`,
    which a `Rulebook` imposes on it.
    """
    fallback = fallback_of(network)
    return Goal(
        p=None if p is None else int(p) + len(fallback),
        existing=network.existing + fallback,
        capacities=capacities_of(network),
    )


def fallback_of(network: Network) -> Plan:
    """Return the fallback site as a plan, which is empty if all demand must be served."""
    if network.rules.unserved_cost is None:
        return ()
    return (len(network.sites),)


def capacities_of(network: Network, *, even_if_ample: bool = False) -> Capacities | None:
    """Return the loads and capacities as a solver sees them, or None if there are no capacities.

    Unless `even_if_ample`, it is None too if none of them can bind.
    """
    limits = network.capacities
    if limits is None or not limits.has_capacity:
        return None
    if not (limits.can_bind or (even_if_ample and len(network.demanding))):
        return None
    unlimited = [math.inf for _ in fallback_of(network)]
    return Capacities(
        load=limits.planned_loads[network.demanding],
        capacity=np.append(limits.capacity, unlimited),
        is_split=limits.is_split,
    )
