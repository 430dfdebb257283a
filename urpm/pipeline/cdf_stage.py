"""Algorithm 2: give each chosen plan its chance distribution."""

from dataclasses import replace

import numpy as np

from urpm.chance.distributions import expected_distances, objectives, price, pricer
from urpm.model.arrays import Ints
from urpm.model.network import Links, Network
from urpm.pipeline.problem import Study
from urpm.results.records import Cdfs, GraphLayout, Layout, MeanValue, Proof
from urpm.runs.stop import Stop
from urpm.scenarios.scenarios import geometry_of
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Goal, Plan, Solution


def distributions(
    study: Study, goal: Goal, found: list[Plan], named: list[Plan], proof: Proof | None, stop: Stop
) -> Cdfs:
    network, scenarios, expected = study.network, study.scenarios, study.expected_costs(stop)
    listed = list(dict.fromkeys(found + named))
    naive = _for_mean_values(study, goal, stop) if found and not study.is_certain else None
    plans = np.array(listed + (naive.plans if naive else []))
    how, size = pricer(scenarios, plans, study.allocator(stop)), len(listed)
    costs, fresh = price(study, how), np.empty((size, 0))
    distance = np.full((size, len(network.clients)), np.nan)
    with stop.after(stop.remaining / 8) as enough:
        distance[:, network.demanding] = expected_distances(study, how, enough)[:size]
    if study.is_random and not stop:
        with stop.after(stop.remaining / 8) as enough:
            fresh = price(study, how, enough, scenarios.fresh())[:size]
    return Cdfs(
        setup=study.setup(goal),
        layout=_layout(network),
        allocation=study.settings.allocation,
        criterion=str(study.criterion),
        plans=plans[:size],
        costs=costs[:size],
        objective=objectives(study, how, costs)[:size],
        fresh=fresh,
        assignment=_assignment(study, plans[:size], expected),
        distance=distance,
        named=np.array([plan in named for plan in listed]),
        proof=proof,
        mean_value=MeanValue(plans[-1], naive.values[0], costs[-1]) if naive else None,
    )


def _for_mean_values(study: Study, goal: Goal, stop: Stop) -> Solution | None:
    """The best plan with every value at its mean. It is only a comparison, so effort is capped."""
    goal = replace(goal, top=1, restarts=1)
    with stop.after(stop.remaining / 8) as brief:
        hint = study.start(goal, brief).hint
        found = choose_solver("auto", study.scenarios.plugged_in.shape, goal).best_plans(
            study.scenarios.plugged_in, goal, brief, start=hint
        )
        return found if found.plans and not brief else None


def _assignment(study: Study, plans: Ints, expected: Costs) -> Ints:
    """Clients with no demand cost nothing anywhere; they go to the nearest site on mean lengths."""
    network = study.network
    sites = np.empty((len(plans), len(network.clients)), np.int32)
    if len(network.demanding):
        sites[:, network.demanding] = [expected.assign(plan) for plan in plans]
    idle = np.setdiff1d(np.arange(len(network.clients)), network.demanding)
    if len(idle):
        near = geometry_of(network, idle).costs(np.ones(len(idle)), study.scenarios.mean_lengths)
        sites[:, idle] = [np.where(np.isinf(near.serve(p)), -1, near.assign(p)) for p in plans]
    return sites


def _layout(network: Network) -> Layout:
    graph = None
    if isinstance(way := network.distance, Links):
        ends = np.column_stack([way.tail, way.head])
        graph = GraphLayout(
            len(way.nodes), way.nodes.xy, ends, way.lengths.mean(), way.client_node, way.site_node
        )
    return Layout(
        network.clients.ids,
        network.sites.ids,
        network.weights.mean(),
        np.array(network.existing, int),
        network.clients.xy,
        network.sites.xy,
        network.geographic,
        graph,
    )
