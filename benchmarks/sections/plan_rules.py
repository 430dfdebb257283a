"""The sections on a spec's `rules`: quotas, budgets and standards of service.

A *variant* is one rule for one instance, as `instances/plan_rules.py` defines them. A *run* is the
dict of figures that one measured process returned. urpm's times are those of a whole `solve`, so
they include finding what the rules cost.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

import urpm
from benchmarks.harness.processes import run_job, run_peer
from benchmarks.harness.reporting import check, peer_agrees, print_comparison, print_table
from benchmarks.instances import plan_rules
from benchmarks.instances.networks import NETWORKS, constant_costs, scenario_arrays
from benchmarks.instances.published import PUBLISHED_FOLDER
from benchmarks.sections.point_sets import OPTIMA, TENTH_PERCENT_GAP

KNOWN_OPTIMA = {
    "pmed1": {"quotas": 5827, "few new": 5976, "budget": 5994, "0.82 within 89": 5907},
    "pmed2": {"quotas": 4118, "few new": 4313, "budget": 4189, "0.81 within 64": 4166},
    "pmed7": {"quotas": 5717, "few new": 5991, "budget": 5721, "0.82 within 42": 5658},
}
"""The optimal costs of some variants, from runs of the textbook model on HiGHS with no cap."""

_GRAPHS = [f"pmed{number}" for number in range(1, 11)]
_CAP_FACTOR = 3.75  # the usual cap becomes 30 s, since it would cut most of these runs short
_POINT_SET = "rl1304"
_POINT_SET_P = 50


def compare_under_rules(options):
    """Time urpm and a textbook model on HiGHS on four variants of ten of OR-Library's graphs.

    Each gets one core. urpm starts from the graph and must prove its plan, while HiGHS gets the
    ready matrix of distances.
    """
    cap_seconds = _CAP_FACTOR * options.peer_cap_seconds
    comparisons = (
        comparison
        for graph in options.shorten_if_quick(_GRAPHS, 1)
        for comparison in _compare_on_graph(graph, options.scratch_folder, cap_seconds)
    )
    title = f"Rules on OR-Library's graphs: all proven, HiGHS capped at {cap_seconds:g} s"
    print_comparison(title, "HiGHS", comparisons)


def _compare_on_graph(graph, folder, cap_seconds):
    """Yield the name, urpm's run and HiGHS's run of each variant of a graph, all checked."""
    network = urpm.load(PUBLISHED_FOLDER / "orlib" / f"{graph}.txt")
    distances = constant_costs(network)  # every weight is 1
    variants = graph_variants(network, distances)
    known_optima = KNOWN_OPTIMA.get(graph, {})
    check(known_optima.keys() <= variants.keys(), f"the standard of {graph}")
    problem_path = folder / "problem.npz"

    for name, variant in variants.items():
        subject = f"{graph}, {name}"
        spec = plan_rules.write_spec(folder / "graph.yaml", _graph_sections(network), [variant])
        urpm_run = run_job("solve_spec", path=spec, top=1, repeats=3)
        cost = urpm_run["objective"]
        plan = _positions(network, urpm_run["sites"])
        _check_plan(variant, plan, distances[plan], cost, subject)
        check(urpm_run["status"] == "optimal", f"the proof on {subject}")
        check(cost == known_optima.get(name, cost), f"urpm on {subject}")

        np.savez(problem_path, costs=distances, p=network.p, **variant.arrays)
        peer_run = run_peer("textbook-rules", problem_path, cap_seconds)
        check(peer_agrees(peer_run, cost), f"HiGHS on {subject}: {peer_run}")
        yield subject, urpm_run, peer_run


def graph_variants(network, distances):
    """Return the four variants of an OR-Library graph, by name."""
    size = len(network.sites)
    plain_sites = urpm.solve(network, top=1).plans[0].sites
    standard = plan_rules.standard(distances, _positions(network, plain_sites))
    return {
        "quotas": plan_rules.quotas(size, network.p),
        "few new": plan_rules.few_new(size, network.p),
        "budget": plan_rules.budget(size, network.p),
        "{share:g} within {within}".format(**standard.spec_rule): standard,
    }


def _graph_sections(network):
    """Return a spec's sections for a graph that was read from one of OR-Library's files."""
    graph = scenario_arrays(network, samples=1, index=0)
    node_ids = network.distance.nodes.ids
    links = zip(graph["tail"], graph["head"], graph["lengths"], strict=True)
    return {
        "p": network.p,
        "sites": plan_rules.site_entries(network.sites.ids, network.p),
        "edges": [[node_ids[tail], node_ids[head], length] for tail, head, length in links],
    }


def approach_optimum_under_quotas(options):
    """Time urpm to a gap of 0.1% on rl1304 with p = 50 and quotas, on one core."""
    network = urpm.load(PUBLISHED_FOLDER / "tsplib" / f"{_POINT_SET}.tsp")
    points = network.sites.xy
    quotas = plan_rules.quotas(len(points), _POINT_SET_P)
    sites = plan_rules.site_entries(network.sites.ids, _POINT_SET_P)
    vertices = [site | {"x": x, "y": y} for site, (x, y) in zip(sites, points, strict=True)]
    sections = {"p": _POINT_SET_P, "metric": "floor", "vertices": vertices}
    spec = plan_rules.write_spec(options.scratch_folder / "points.yaml", sections, [quotas])
    plain_optimum = OPTIMA[_POINT_SET][_POINT_SET_P]

    def rows():
        for top in options.shorten_if_quick([1, 5], 1):
            run = run_job("solve_spec", path=spec, top=top, gap=TENTH_PERCENT_GAP, time_limit=120)
            cost = run["objective"]
            plan = _positions(network, run["sites"])
            _check_plan(quotas, plan, np.floor(cdist(points[plan], points)), cost, _POINT_SET)
            check(max(plain_optimum, run["bound"]) <= cost, f"the bound on {_POINT_SET}")
            yield [
                top,
                f"{cost:,.0f}",
                f"{cost / plain_optimum - 1:.2%}",
                f"{run['gap']:.3%}",
                f"{run['seconds']:.1f}",
                f"{run['peak_mb']:.0f}",
            ]

    headers = ["top", "cost", "above no rules", "certified gap", "s", "MB"]
    print_table(f"{_POINT_SET} with p = {_POINT_SET_P} and quotas, to 0.1%", headers, rows())


def time_added_quotas_and_budget(options):
    """Time a whole `solve` with quotas and a budget that both bind, against one with no rules."""
    name = "mixed-100" if options.quick else "mixed-300"
    network = urpm.load(NETWORKS[name])
    quotas = plan_rules.quotas(len(network.sites), network.p)
    budget = plan_rules.budget(len(network.sites), network.p)
    sections = {"sites": plan_rules.site_entries(network.sites.ids, network.p)}

    def write_spec(stem, variants):
        path = options.scratch_folder / f"{stem}.yaml"
        return plan_rules.write_spec(path, sections, variants, start=NETWORKS[name].read_text())

    specs = {
        "none": write_spec("plain", []),
        "quotas and a budget": write_spec("both", [quotas, budget]),
    }
    runs = run_job("solve_specs_in_turns", cores=2, paths=list(specs.values()))["runs"]
    plain_run, ruled_run = runs
    for variant in (quotas, budget):
        alone = run_job("solve_spec", cores=2, path=write_spec("one", [variant]), ideal=False)
        check(alone["objective"] < ruled_run["objective"], f"{variant.spec_rule} is enough")

    rows = (
        [
            case,
            run["status"],
            f"{run['objective']:,.0f}",
            f"{run['seconds']:.2f}",
            f"{run['seconds'] / plain_run['seconds']:.2f}",
        ]
        for case, run in zip(specs, runs, strict=True)
    )
    headers = ["rules", "status", "expected cost", "s", "÷ plain"]
    print_table(f"`solve` of {name} with rules that bind, ideal included", headers, rows)


def _positions(network, site_ids):
    return [network.sites.ids.index(site) for site in site_ids]


def _check_plan(variant, plan, distances, cost, subject):
    """Check a plan's rule and its cost. `distances` are from its sites, as [site, client]."""
    check(variant.allows(plan, distances), f"the plan breaks its rule on {subject}")
    check(math.isclose(distances.min(axis=0).sum(), cost), f"the cost on {subject}")
