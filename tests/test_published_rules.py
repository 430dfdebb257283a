"""Reference figures for rules and tariffs on Devon, from brute force. These need the data."""

import csv

import pytest

import urpm

TODAY = ("Cumberland", "Dawlish", "Exmouth", "Honiton", "Ilfracombe")
COST_WITHOUT_RULES = 13424


@pytest.fixture(scope="module")
def devon(data):
    """Return a function that builds the study with some rules, a tariff and keys of sites."""
    table = data / "data/devon/minutes.csv"
    (_, *sites), *rows = csv.reader(table.read_text("utf-8").splitlines())
    areas = [{"id": area, "district": area.rpartition(" ")[0]} for area, *_ in rows]

    def build(*rules, cost=None, **site_keys):
        spec = {
            "vertices": areas,
            "sites": [{"id": site, **site_keys} for site in sites],
            "distances": {"file": str(table), "layout": "matrix", "unreachable": 9999},
            "current": [site for site in sites if site.startswith(TODAY)],
        }
        if cost:
            spec["cost"] = cost
        return urpm.from_spec({**spec, "rules": list(rules)} if rules else spec)

    return build


@pytest.mark.parametrize(
    ("rules", "site_keys", "cost"),
    [
        ([{"among": "new", "at_most": 1}], {}, 16042),
        ([{"among": "new", "at_most": 2}], {}, 14800),
        ([{"among": "new", "at_most": 3}], {}, 14144),
        ([{"within": 30, "share": 0.89}], {}, 13524),
        ([], {"min_load": 120}, 17548),
    ],
)
def test_five_sites(devon, rules, site_keys, cost):
    result = urpm.solve(devon(*rules, **site_keys), 5)
    assert (result.status, result.plans[0].expected_cost) == ("optimal", cost)
    assert result.cdfs.rule_costs.expected_cost == COST_WITHOUT_RULES
    assert result.cdfs.current.table.means.total[0] == 17469


def test_the_plain_plan_just_misses_the_share(devon):
    network = devon({"within": 30, "share": 0.89})
    plain = urpm.solve(devon(), 5).plans[0].sites
    result = urpm.solve(network, 5, compare=[plain])
    (opened,) = set(result.plans[0].sites) - set(plain)
    (closed,) = set(plain) - set(result.plans[0].sites)
    assert ("Honiton" in opened, "Victoria" in closed) == (True, True)
    (priced,) = result.cdfs.unranked
    assert priced.table.figures["rule_values"][0, 0] == pytest.approx(0.8883, abs=5e-5)


@pytest.mark.parametrize(("share", "p", "cost"), [(0.9, 6, 12863), (0.95, 10, 11469)])
def test_the_fewest_sites_that_reach_a_share(devon, share, p, cost):
    result = urpm.solve(devon({"within": 30, "share": share}), "least")
    assert (result.status, result.setup.p, result.plans[0].expected_cost) == ("optimal", p, cost)


@pytest.mark.parametrize(
    ("rule", "phrase"),
    [
        ({"within": 30, "share": 0.9}, "Five sites reach at most 89.25% within 30"),
        ({"within": 40, "share": 0.8, "each": "district"}, "in Torridge"),
    ],
)
def test_no_plan(devon, rule, phrase):
    with pytest.raises(urpm.InfeasibleError, match=phrase):
        urpm.solve(devon(rule), 5)


@pytest.mark.parametrize(
    ("tariff", "cost", "fifth_site"),
    [
        ("distance^2", 319226, "Victoria"),
        ("1 - exp(-0.1*distance)", 552.455, "Exmouth"),
        ("exp(0.1*distance)", 8944.598, "Tavistock"),
    ],
)
def test_five_sites_under_a_tariff(devon, tariff, cost, fifth_site):
    result = urpm.solve(devon(cost=tariff), 5)
    best = result.plans[0]
    assert (result.status, best.expected_cost) == ("optimal", pytest.approx(cost, abs=5e-4))
    for name in ("Derriford", "Exeter", "North Devon", "Totnes", fifth_site):
        assert any(name in site for site in best.sites)

    in_minutes = urpm.solve(devon(), 5, compare=[best.sites]).plans
    (same_sites,) = [plan for plan in in_minutes if plan.sites == best.sites]
    assert best.mean_distance == pytest.approx(same_sites.mean_distance)
    assert best.worst_distance == same_sites.worst_distance
