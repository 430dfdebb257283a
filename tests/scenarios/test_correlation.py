"""Tests of correlated values, against closed forms, quadrature and SciPy's distributions."""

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


@pytest.mark.parametrize("share", [0.1, 0.6, 1.0])
def test_the_spread_of_normal_demands(share):
    size = 60
    weights = ["normal(100, 10)"] * size
    network = urpm.from_arrays(distances=np.ones((size, 1)), weights=weights, correlation=share)
    result = urpm.solve(network, 1)
    spread = 10 * np.sqrt(size + size * (size - 1) * share)
    assert result.cdfs.costs.std() == pytest.approx(spread, rel=0.02)
    assert result.plans[0].expected_cost == pytest.approx(6000)
    assert result.cdfs.is_exact


def test_each_family_keeps_its_own_distribution():
    """Correlation leaves each value's distribution alone, and is as asked among normal values."""
    texts = list(FAMILIES) * 4  # past the dimensions that Sobol's points cover
    correlation = {"weights": 0.7, "lengths": 0.4, "between": 0.5}
    distances = np.array([texts]).T
    network = urpm.from_arrays(distances=distances, weights=texts, correlation=correlation)
    draw = scenarios_of(network, 8192).draw(np.arange(8192))
    for values in (draw.weights, draw.lengths(None)):
        for text, drawn in zip(texts, values, strict=True):
            points = FAMILIES[text].ppf([0.05, 0.3, 0.6, 0.85])
            share_below = (drawn[:, None] <= points).mean(axis=0)
            assert share_below == pytest.approx(FAMILIES[text].cdf(points), abs=0.015), text

    normals = [3, 13, 33]  # where `texts` has a normal value
    matrix = np.corrcoef([*draw.weights[normals], *draw.lengths(None)[normals]])
    two_weights = matrix[0, 2]
    two_lengths = matrix[3, 5]
    weight_and_length = matrix[1, 5]
    expected = [0.7, 0.4, 0.5 * 0.28**0.5]
    assert [two_weights, two_lengths, weight_and_length] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("r", [0.3, 0.9])
@pytest.mark.parametrize("text", FAMILIES)
def test_the_expected_cost_of_a_correlated_pair_is_exact(text, r):
    """One value of the pair is lognormal, and has a mean in closed form given the other's level."""
    correlation = {"weights": 1, "lengths": 1, "between": r}
    distribution = FAMILIES[text]

    def mean_product_at(level):
        lognormal_mean = np.exp(0.4 * r * stats.norm.ppf(level) + 0.08 * (1 - r * r))
        return distribution.ppf(level) * lognormal_mean

    # The integral is cut wherever the inverse distribution jumps or bends.
    is_discrete = hasattr(distribution, "pmf")
    bends = distribution.cdf(np.arange(25)) if is_discrete else [0.2]
    bends = np.maximum(bends, 1e-13)
    cuts = np.unique([1e-13, *bends, 1 - 1e-13])
    pieces = integrate.tanhsinh(mean_product_at, cuts[:-1], cuts[1:], rtol=1e-10).integral
    truth = sum(pieces[cuts[:-1] < 1 - 1e-13])
    for weight, length in ((text, "lognormal(0, 0.4)"), ("lognormal(0, 0.4)", text)):
        network = urpm.from_arrays(distances=[[length]], weights=[weight], correlation=correlation)
        cdfs = urpm.cdf(network, 1, samples=2)
        assert cdfs.table.scores.total[0] == pytest.approx(truth, rel=1e-6)
        assert cdfs.is_exact


def test_two_coins_and_a_clipped_normal():
    correlation = {"weights": 0.8, "lengths": 0.8, "between": 1}
    both_positive = 0.25 + np.arcsin(0.8) / (2 * np.pi)  # for two normals of correlation 0.8
    mean_products = {
        "discrete(0=0.5, 1=0.5)": both_positive,
        "normal(0, 1)": 0.8 * both_positive + 0.6 / (2 * np.pi),
    }
    for text, mean in mean_products.items():
        network = urpm.from_arrays(distances=[[text]], weights=[text], correlation=correlation)
        cdfs = urpm.cdf(network, 1, samples=2)
        assert cdfs.table.scores.total[0] == pytest.approx(mean, rel=1e-7)


def test_a_correlation_of_0_changes_nothing_and_any_other_the_fingerprint(tmp_path):
    spec = 'vertices: {a: "U(1, 3)", b: "U(2, 5)"}\nedges: [[a, b, "U(1, 2)"]]\np: 1\n'
    plain = urpm.load(write(tmp_path, spec))
    zero = urpm.load(write(tmp_path, spec + "correlation: {weights: 0, lengths: 0, between: 0}"))
    correlated = urpm.load(write(tmp_path, spec + "correlation: {lengths: 0.2}"))
    assert plain.fingerprint == zero.fingerprint != correlated.fingerprint
    assert urpm.solve(plain, samples=32).to_dict() == urpm.solve(zero, samples=32).to_dict()


@pytest.mark.usefixtures("either_path")
def test_threads_and_a_resumed_run_give_the_same(tmp_path):
    network = replace(random_roads(1, 30), correlation=Correlation(0.5, 0.7, 0.4))
    one_thread = urpm.solve(network, 3, samples=64, jobs=1).to_dict()
    two_threads = urpm.solve(network, 3, samples=64, jobs=2, checkpoint=tmp_path).to_dict()
    resumed = urpm.solve(network, 3, samples=64, checkpoint=tmp_path).to_dict()
    assert two_threads == one_thread
    assert resumed == one_thread


@pytest.mark.parametrize(
    ("weight", "correlation", "words"),
    [
        ("triangular(8, 10, 14)", None, "give a `correlation`"),
        ("triangular(8, 10, 14)", 0.5, None),
        ("triangular(8, 10, 14)", 1, "same proportion"),
        ("Z(8, 10, 14)", None, "same proportion"),
    ],
)
def test_too_little_or_too_much_dependence_gets_a_remark(weight, correlation, words):
    points = np.random.default_rng(0).random((80, 2))
    network = urpm.from_arrays(points=points, weights=[weight] * 80, correlation=correlation)
    remarks = urpm.solve(network, 1, samples=64).to_dict()["remarks"]
    assert [words in remark for remark in remarks] == ([True] if words else [])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("{weights: 1.2}", "from 0 to 1"), ("{weights: -0.1}", "from 0 to 1"), ("high", "0 to 1"),
        ("{lengths: 0.5}", "Beliefs already"), ("{weights: 0.5, between: 0.2}", "each needs"),
        ("{weight: 0.5}", "Did you mean 'weights'"),
    ],
)  # fmt: skip
def test_a_bad_correlation_is_refused_with_its_line(tmp_path, line, words):
    spec = (
        f'p: 1\nvertices: {{a: "U(1, 3)", b: 1}}\nedges: [[a, b, "L(1, 2)"]]\ncorrelation: {line}'
    )
    refused = run("solve", write(tmp_path, spec))
    message = " ".join(refused.stderr.split())
    assert refused.exit_code == 2, message
    assert words in message
    assert "line 4" in message
