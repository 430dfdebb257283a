"""Correlated values against closed forms, quadrature and their own distributions."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import random_roads, run, scenarios_of, write
from scipy import integrate, stats

import urpm
from urpm.model.distributions.correlation import Correlation

FAMILIES = {
    "U(2, 9)": stats.uniform(2, 7),
    "triangular(1, 2, 6)": stats.triang(0.2, 1, 5),
    "pert(0, 1, 4)": stats.beta(2, 4, scale=4),
    "normal(30, 4)": stats.norm(30, 4),
    "lognormal(1, 0.5)": stats.lognorm(0.5, scale=np.e),
    "gamma(2, 3)": stats.gamma(2, scale=3),
    "exponential(5)": stats.expon(scale=5),
    "poisson(4)": stats.poisson(4),
    "discrete(1=0.2, 4=0.7, 9=0.1)": stats.rv_discrete(values=([1, 4, 9], [0.2, 0.7, 0.1])),
    "observed(3, 1, 8, 1)": stats.rv_discrete(values=([1, 3, 8], [0.5, 0.25, 0.25])),
}


def first_objective(cdfs):
    """Return the first plan's score under the criterion, which by default is its expected cost."""
    scores = cdfs.table.scores
    return scores.floor + scores.excess[0]


@pytest.mark.parametrize("share", [0.1, 0.6, 1.0])
def test_the_spread_of_normal_demands(share):
    size = 60
    weights = ["normal(100, 10)"] * size
    network = urpm.from_arrays(distances=np.ones((size, 1)), weights=weights, correlation=share)
    result = urpm.solve(network, 1)
    spread = 10 * np.sqrt(size + size * (size - 1) * share)
    assert result.cdfs.costs.std() == pytest.approx(spread, rel=0.02)
    assert (result.plans[0].expected_cost, result.cdfs.is_exact) == (pytest.approx(6000), True)


def test_each_family_keeps_its_own_distribution():
    calls = list(FAMILIES) * 4  # past the dimensions that Sobol's points cover
    tied = {"weights": 0.7, "lengths": 0.4, "between": 0.5}
    network = urpm.from_arrays(distances=np.array([calls]).T, weights=calls, correlation=tied)
    draw = scenarios_of(network, 8192).draw(np.arange(8192))
    for values in (draw.weights, draw.lengths(None)):
        for call, drawn in zip(calls, values, strict=True):
            points = FAMILIES[call].ppf([0.05, 0.3, 0.6, 0.85])
            found = (drawn[:, None] <= points).mean(axis=0)
            assert found == pytest.approx(FAMILIES[call].cdf(points), abs=0.015), call
    normal = [3, 13, 33]
    found = np.corrcoef([*draw.weights[normal], *draw.lengths(None)[normal]])
    assert [found[0, 2], found[3, 5], found[1, 5]] == pytest.approx(
        [0.7, 0.4, 0.5 * 0.28**0.5], abs=0.02
    )


@pytest.mark.parametrize("r", [0.3, 0.9])
@pytest.mark.parametrize("call", FAMILIES)
def test_the_expected_cost_of_a_tied_pair_is_exact(call, r):
    """Given its score z, the lognormal weight has a mean in closed form."""
    tied, law = {"weights": 1, "lengths": 1, "between": r}, FAMILIES[call]

    def product(u):
        return law.ppf(u) * np.exp(0.4 * r * stats.norm.ppf(u) + 0.08 * (1 - r * r))

    bends = law.cdf(np.arange(25)) if hasattr(law, "pmf") else [0.2]
    bends = np.maximum(bends, 1e-13)
    cuts = np.unique([1e-13, *bends, 1 - 1e-13])
    truth = sum(
        integrate.tanhsinh(product, cuts[:-1], cuts[1:], rtol=1e-10).integral[cuts[:-1] < 1 - 1e-13]
    )
    for weight, length in ((call, "lognormal(0, 0.4)"), ("lognormal(0, 0.4)", call)):
        network = urpm.from_arrays(distances=[[length]], weights=[weight], correlation=tied)
        found = urpm.cdf(network, 1, samples=2)
        assert (first_objective(found), found.is_exact) == (pytest.approx(truth, rel=1e-6), True)


def test_two_coins_and_a_clipped_normal():
    tied = {"weights": 0.8, "lengths": 0.8, "between": 1}
    coin, clipped = "discrete(0=0.5, 1=0.5)", "normal(0, 1)"
    both = 0.25 + np.arcsin(0.8) / (2 * np.pi)
    for call, mean in ((coin, both), (clipped, 0.8 * both + 0.6 / (2 * np.pi))):
        network = urpm.from_arrays(distances=[[call]], weights=[call], correlation=tied)
        assert first_objective(urpm.cdf(network, 1, samples=2)) == pytest.approx(mean, rel=1e-7)


def test_a_correlation_of_0_changes_nothing_and_any_other_the_fingerprint(tmp_path):
    spec = 'vertices: {a: "U(1, 3)", b: "U(2, 5)"}\nedges: [[a, b, "U(1, 2)"]]\np: 1\n'
    keys = ("", "correlation: {weights: 0, lengths: 0, between: 0}", "correlation: {lengths: 0.2}")
    plain, zero, tied = (urpm.load(write(tmp_path, spec + own)) for own in keys)
    assert plain.fingerprint == zero.fingerprint != tied.fingerprint
    assert urpm.solve(plain, samples=32).to_dict() == urpm.solve(zero, samples=32).to_dict()


def test_threads_and_a_resumed_run_give_the_same(tmp_path):
    network = replace(random_roads(1, 30), correlation=Correlation(0.5, 0.7, 0.4))
    runs = ({"jobs": 1}, {"jobs": 2, "checkpoint": tmp_path}, {"checkpoint": tmp_path})
    first, *others = (urpm.solve(network, 3, samples=64, **own).to_dict() for own in runs)
    assert others == [first, first]


@pytest.mark.parametrize(
    ("weight", "correlation", "says"),
    [
        ("triangular(8, 10, 14)", None, "give a `correlation`"),
        ("triangular(8, 10, 14)", 0.5, None),
        ("triangular(8, 10, 14)", 1, "same proportion"),
        ("Z(8, 10, 14)", None, "same proportion"),
    ],
)
def test_remarks(weight, correlation, says):
    points = np.random.default_rng(0).random((80, 2))
    network = urpm.from_arrays(points=points, weights=[weight] * 80, correlation=correlation)
    found = urpm.solve(network, 1, samples=64).to_dict()["remarks"]
    assert [says in own for own in found] == ([True] if says else [])


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("{weights: 1.2}", "from 0 to 1"), ("{weights: -0.1}", "from 0 to 1"), ("high", "0 to 1"),
        ("{lengths: 0.5}", "Beliefs already"), ("{weights: 0.5, between: 0.2}", "each needs"),
        ("{weight: 0.5}", "Did you mean 'weights'"),
    ],
)  # fmt: skip
def test_bad_correlations(tmp_path, line, says):
    spec = (
        f'p: 1\nvertices: {{a: "U(1, 3)", b: 1}}\nedges: [[a, b, "L(1, 2)"]]\ncorrelation: {line}'
    )
    ran = run("solve", write(tmp_path, spec))
    message = " ".join(ran.stderr.split())
    assert (ran.exit_code, says in message, "line 4" in message) == (2, True, True), message
