"""The sections that time the plain p-median in urpm and in its peers, on one core each.

A *peer* is another open solver, whose runs are stopped at a cap on time. A *run* is the dict of
figures that one measured process returned.
"""

import math
import os
from statistics import fmean, geometric_mean

import numpy as np

import urpm
from benchmarks.harness.processes import reached_cap, run_job, run_peer
from benchmarks.harness.reporting import cap_mark, check, peer_agrees, print_table
from benchmarks.instances.networks import NETWORKS, constant_costs, scenario_arrays
from benchmarks.instances.published import PUBLISHED_FOLDER, read_orlib_optima

PEERS = os.environ.get("URPM_BENCH_PEERS", "pbp-pmedian spopt").split()

_HEADERS = [
    "urpm ms",
    "MB",
    *(f"{peer} {figure}" for peer in PEERS for figure in ("s", "MB", "÷ urpm")),
]
_URPM_SCENARIOS = 256
_PEER_SCENARIOS = 3  # a peer takes seconds for each


def compare_on_orlib(options):
    """Time urpm and each peer on OR-Library's 40 p-median instances.

    Every solver gets the ready matrix of costs, and must reach the published optimum. urpm must
    also prove it.
    """
    problem_path = options.scratch_folder / "problem.npz"
    ratios_by_peer = {peer: [] for peer in PEERS}

    def rows():
        for name, optimum in options.shorten_if_quick(read_orlib_optima().items(), 5):
            network = urpm.load(PUBLISHED_FOLDER / "orlib" / f"{name}.txt")
            np.savez(problem_path, costs=constant_costs(network), p=network.p)
            urpm_run = run_job("solve_cost_matrix", path=problem_path)
            check(urpm_run["objective"] == urpm_run["bound"] == optimum, f"urpm on {name}")
            row = [name, *_urpm_cells(urpm_run["seconds"], urpm_run["peak_mb"])]
            for peer in PEERS:
                peer_run = run_peer(peer, problem_path, options.peer_cap_seconds)
                check(peer_agrees(peer_run, optimum), f"{peer} on {name}: {peer_run}")
                ratios_by_peer[peer].append(peer_run["seconds"] / urpm_run["seconds"])
                row += _peer_cells([peer_run], urpm_run["seconds"])
            yield row

    print_table("OR-Library: solver time, all proven", ["instance", *_HEADERS], rows())
    for peer, ratios in ratios_by_peer.items():
        print(
            f"\n{peer} ÷ urpm: geometric mean {geometric_mean(ratios):,.0f}, least "
            f"{min(ratios):,.0f}."
        )


def compare_on_scenarios(options):
    """Time urpm and each peer on one scenario of each stored network, shortest paths included.

    A scenario is one draw of all the weights and lengths. urpm's time is that of a whole
    `urpm.ideal`, which here proves the optimum of every scenario, divided by their number. Each
    peer solves the first few of the same scenarios, and stops after one that reaches the cap.
    """
    problem_path = options.scratch_folder / "problem.npz"

    def run_peer_on_first_scenarios(peer, name, network, optima):
        peer_runs = []
        for index, optimum in enumerate(optima[:_PEER_SCENARIOS]):
            np.savez(problem_path, **scenario_arrays(network, _URPM_SCENARIOS, index))
            peer_run = run_peer(peer, problem_path, options.peer_cap_seconds)
            check(math.isfinite(optimum) and peer_agrees(peer_run, optimum), f"{peer} on {name}")
            peer_runs.append(peer_run)
            if reached_cap(peer_run):
                break
        return peer_runs

    def rows():
        for name, spec in options.shorten_if_quick(NETWORKS.items(), 1):
            urpm_run = run_job("find_ideal", path=spec, samples=_URPM_SCENARIOS, ideal_gap=0)
            urpm_seconds = urpm_run["seconds"] / _URPM_SCENARIOS
            network = urpm.load(spec)
            row = [name, *_urpm_cells(urpm_seconds, urpm_run["peak_mb"])]
            for peer in PEERS:
                runs = run_peer_on_first_scenarios(peer, name, network, urpm_run["least_costs"])
                row += _peer_cells(runs, urpm_seconds)
            yield row

    print_table("One scenario, shortest paths included", ["network", *_HEADERS], rows())


def _urpm_cells(seconds, peak_mb):
    return [f"{1000 * seconds:,.2f}", f"{peak_mb:.0f}"]


def _peer_cells(peer_runs, urpm_seconds):
    """Return a peer's mean seconds, its peak memory, and how many times slower than urpm it is."""
    seconds = fmean(run["seconds"] for run in peer_runs)
    peak_mb = max(run["peak_mb"] for run in peer_runs)
    mark = cap_mark(peer_runs[-1])  # a capped run is always the last
    return [f"{mark}{seconds:.2f}", f"{peak_mb:.0f}", f"{mark}{seconds / urpm_seconds:,.0f}"]
