"""Any given sites have a price, and their record says which rules they break."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import run, write

import urpm
from urpm.model.plan_rules import COUNT, SiteRule, SiteSum
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.rule_options import with_rule_options
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.sampling.sample import take_sample
from urpm.pipeline.stages.pricing import PlanPricer
from urpm.results.plan_table import CAPACITIES, DISTANCE_LIMIT, TODAY
from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads

DISTANCES = [[1, 9, 4], [2, 8, 4], [7, 3, 4]]  # as [client, site]; each client has a weight of 1


def make_network(**arrays):
    return urpm.from_arrays(distances=DISTANCES, **arrays)


def pricer_for(max_distance=None, rules=(), **arrays):
    limited = with_rule_options(make_network(**arrays), None, max_distance)
    problem = Problem.from_network(replace(limited, plan_rules=rules), 2, Settings())
    context = Context(Executor(Threads(1), Progress()), Stop(), Stop())
    return PlanPricer(problem, take_sample(problem, context), context)


@pytest.mark.parametrize(
    ("sites", "max_distance", "capacity", "cost", "broken_rules"),
    [
        ((0, 1), 5, None, 6, ()),
        ((0, 1, 2), 5, None, 6, ()),
        ((0,), 5, None, 10, (DISTANCE_LIMIT,)),
        ((0, 1), None, [1, 2, 3], 12, ()),
        ((0, 1), 5, [1, 2, 3], 12, (DISTANCE_LIMIT,)),  # in reach, but they fit only farther away
        ((0, 1), 5, [1, 1, 3], 6, (CAPACITIES,)),
        ((0,), 5, [1, 2, 3], 10, (DISTANCE_LIMIT, CAPACITIES)),
    ],
)
def test_a_broken_rule_is_lifted_and_named(sites, max_distance, capacity, cost, broken_rules):
    plan = pricer_for(max_distance, capacity=capacity).price("Option", sites)
    assert (plan.name, tuple(plan.sites), plan.broken_rules) == ("Option", sites, broken_rules)
    assert plan.table.means.total == pytest.approx([cost])


def test_a_waived_rule_is_lifted_but_not_called_broken():
    plan = pricer_for(capacity=[1, 2, 3]).price("Nearest", (0, 1), waived={CAPACITIES})
    assert (plan.table.means.total[0], plan.broken_rules) == (6, ())


def test_a_named_plan_whose_loads_do_not_fit_is_priced_at_the_nearest_sites():
    pricer = pricer_for(capacity=[1, 1, 3])
    plan = pricer.price("Option", (0, 1), is_named=True)
    assert (plan.table.means.total[0], plan.broken_rules) == (6, (CAPACITIES,))
    assert not pricer.may_rank((0, 1))


def test_a_plan_that_breaks_a_rule_on_sites_is_priced_but_may_not_rank():
    sums = (SiteSum(None, np.array([0, 1]), np.ones(2)),)
    pricer = pricer_for(rules=(SiteRule("Not both", COUNT, sums, None, 1),))
    problem = pricer.problem
    assert pricer.price("Both", (0, 1)).broken_rules == ("Not both",)
    assert pricer.price("One", (0, 2)).broken_rules == ()
    assert (problem.may_rank((0, 1)), problem.may_rank((0, 2))) == (False, True)


def test_names_and_broken_rules_are_read_back(tmp_path):
    crowded = make_network(capacity=[1, 2, 3], current=["0"])
    cdfs = urpm.solve(crowded, 2, max_distance=5, compare=[["0", "1", "2"]]).cdfs
    renamed = replace(cdfs.unranked[0], name="All three", broken_rules=("Budget",))
    urpm.save(replace(cdfs, unranked=(*cdfs.unranked, renamed)), tmp_path / "cdfs.npz")
    priced_plans = urpm.read(tmp_path / "cdfs.npz").priced_plans
    assert [(plan.name, plan.broken_rules) for plan in priced_plans] == [
        (TODAY, (DISTANCE_LIMIT, CAPACITIES)),
        ("0,1,2", ()),
        ("All three", ("Budget",)),
    ]


def test_a_named_plan_beyond_the_limit_is_priced_and_says_so(tmp_path):
    spec = "p: 1\nmax_distance: 5\nedges: [[a, b, 4], [b, c, 3]]\n"
    result = urpm.solve(write(tmp_path, spec), compare=[["a"]])
    assert [(plan.sites, list(plan.breaks), plan.expected_cost) for plan in result.plans] == [
        (("b",), [], 7),
        (("a",), ["max_distance"], 11),
    ]
    printed = run("solve", tmp_path / "net.yaml", "--compare", "a").stdout
    assert "named; breaks max_distance" in printed
