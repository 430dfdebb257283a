"""urpm beside its peers, on the same inputs and one core."""

import math
import os
from statistics import fmean, geometric_mean

import numpy as np

import urpm
from benchmarks.harness.peer import costs_of
from benchmarks.harness.processes import DATA, check, own, peer, table
from urpm.scenarios.choice import choose_source
from urpm.scenarios.scenarios import Scenarios

PEERS = os.environ.get("URPM_BENCH_PEERS", "pbp-pmedian spopt").split()
NETWORKS = {
    name: DATA / "networks" / f"{name}.yaml" for name in ("mixed-100", "mixed-300", "mixed-900")
}
NETWORKS["region"] = DATA / "networks" / "region" / "region.yaml"
HEADERS = ["urpm ms", "MB", *(f"{name} {what}" for name in PEERS for what in ("s", "MB", "÷ urpm"))]


def scenario(network, samples, k):
    """One scenario as plain arrays, with only the shortest of parallel links."""
    links = network.distance
    scenarios = Scenarios(network, choose_source(network, samples, 0, None), samples)
    [(weights, lengths)] = scenarios.draw(np.array([k])).one_by_one()
    order = np.argsort(lengths)
    kept = order[
        np.unique((links.tail * len(links.nodes) + links.head)[order], return_index=True)[1]
    ]
    return {
        "p": network.p,
        "nodes": len(links.nodes),
        "tail": links.tail[kept],
        "head": links.head[kept],
        "lengths": lengths[kept],
        "sites": links.site_node,
        "clients": links.client_node[network.demanding],
        "weights": weights,
    }


def agrees(run, optimum):
    """HiGHS stops at a relative gap of 1e-4."""
    return run["objective"] is None or -1e-9 <= run["objective"] / optimum - 1 <= 1e-4


def cells(ours, theirs):
    row = [f"{1000 * ours['seconds']:,.2f}", f"{ours['mb']:.0f}"]
    for runs in theirs:
        seconds, mark = fmean(run["seconds"] for run in runs), ">" * (runs[-1]["objective"] is None)
        memory = max(run["mb"] for run in runs)
        row += [f"{mark}{seconds:.2f}", f"{memory:.0f}", f"{mark}{seconds / ours['seconds']:,.0f}"]
    return row


def versus(title, name, measured):
    """A table of (instance, urpm's run, the peer's run), and its summary."""
    ratios, seconds = [], []

    def rows():
        for instance, ours, theirs in measured:
            mark = ">" * (theirs["objective"] is None)
            ratios.append(theirs["seconds"] / ours["seconds"])
            seconds.append(ours["seconds"])
            times = f"{1000 * ours['seconds']:,.2f}", f"{mark}{theirs['seconds']:.3f}"
            yield [instance, *times, f"{mark}{ratios[-1]:,.0f}"]

    table(title, ["instance", "urpm ms", f"{name} s", f"{name} ÷ urpm"], rows())
    print(
        f"\nurpm: {sum(seconds):.1f} s in all. {name} ÷ urpm: geometric mean "
        f"{geometric_mean(ratios):,.0f}, least {min(ratios):,.1f}."
    )


def orlib(scratch, quick, cap):
    folder, path, ratios = DATA / "data" / "orlib", scratch / "problem.npz", []
    lines = (folder / "pmedopt.txt").read_text().splitlines()[1:]
    optima = {name: int(cost) for name, cost in (line.split() for line in lines if line.strip())}

    def rows():
        for name in list(optima)[: 5 if quick else None]:
            network = urpm.load(folder / f"{name}.txt")
            np.savez(
                path, costs=np.ascontiguousarray(costs_of(scenario(network, 1, 0))), p=network.p
            )
            ours, theirs = own("matrix", path=path), [peer(other, path, cap) for other in PEERS]
            check(ours["objective"] == ours["bound"] == optima[name], f"urpm on {name}")
            check(all(agrees(run, optima[name]) for run in theirs), f"a peer on {name}: {theirs}")
            ratios.append([run["seconds"] / ours["seconds"] for run in theirs])
            yield [name, *cells(ours, [[run] for run in theirs])]

    table("OR-Library: solver time, all proven", ["instance", *HEADERS], rows())
    for name, own_ratios in zip(PEERS, zip(*ratios, strict=True), strict=True):
        print(
            f"\n{name} ÷ urpm: geometric mean {geometric_mean(own_ratios):,.0f}, least "
            f"{min(own_ratios):,.0f}."
        )


def scenarios(scratch, quick, cap):
    """urpm's time is that of a whole `ideal` at gap 0, set-up included, over its scenarios.
    Each peer solves the first three of those, stopping at one that reaches the cap."""
    samples, path = 256, scratch / "problem.npz"

    def rows():
        for name, spec in list(NETWORKS.items())[: 1 if quick else None]:
            ours, network = own("ideal", path=spec, samples=samples, ideal_gap=0), urpm.load(spec)
            theirs = [[] for _ in PEERS]
            for other, runs in zip(PEERS, theirs, strict=True):
                while len(runs) < 3 and not (runs and runs[-1]["objective"] is None):
                    np.savez(path, **scenario(network, samples, len(runs)))
                    optimum = ours["costs"][len(runs)]
                    runs.append(peer(other, path, cap))
                    check(
                        math.isfinite(optimum) and agrees(runs[-1], optimum), f"{other} on {name}"
                    )
            yield [name, *cells(ours | {"seconds": ours["seconds"] / samples}, theirs)]

    table("One scenario, shortest paths included", ["network", *HEADERS], rows())
