"""Values that move together: what they cost in time and memory, and whether intervals hold."""

import datetime
import logging

import numpy as np
from scipy import stats

import urpm
from benchmarks.harness.processes import own, table
from benchmarks.sections.p_median import NETWORKS

_T = stats.t.ppf(0.975, 15)
_TIED = {"weights": 0.6, "lengths": 0.8, "between": 0.3}
_CLIENTS, _SITES, _TRUTH = 6, 4, 2_000_000
_RANDOM = np.random.default_rng(0)
_MU_W, _MU_D = _RANDOM.uniform(0, 1, _CLIENTS), _RANDOM.uniform(0, 1.5, (_CLIENTS, _SITES))
_SIGMA, _NAMES = 0.4, [f"c{i}" for i in range(_CLIENTS)]


def correlation(scratch, quick, cap):
    name = "mixed-100" if quick else "mixed-300"
    found = own("correlated", cores=2, path=NETWORKS[name], correlation=_TIED)
    row = [f"{found['plain']:.2f}", f"{found['tied']:.2f}", f"{found['tied'] / found['plain']:.2f}"]
    table(f"`solve` of {name}, ideal included", ["independent s", "correlated s", "ratio"], [row])


def _write_year(folder, side, clients, days, is_wide):
    """A square grid of streets, whose days are busy or quiet everywhere at once."""
    random, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    ends = np.hstack(
        [[node[:, :-1].ravel(), node[:, 1:].ravel()], [node[:-1].ravel(), node[1:].ravel()]]
    ).T
    homes, busy = random.permutation(side * side)[:clients], random.lognormal(0, 0.2, days)
    dates = [str(datetime.date(2025, 1, 1) + datetime.timedelta(k)) for k in range(days)]
    for name, head, ids in (("weights", "id", homes[:, None]), ("lengths", "from,to", ends)):
        labels = [",".join(map(str, row)) for row in ids.tolist()]
        usual = random.uniform(1, 9, (len(ids), 1))
        values = (usual * busy * random.lognormal(0, 0.2, (len(ids), days))).round(2)
        (folder / f"{name}-list.csv").write_text(
            f"{head},{name[:-1]}\n" + "".join(f"{own},1\n" for own in labels)
        )
        with (folder / f"{name}.csv").open("w") as file:
            file.write(f"{head},{','.join(dates)}\n" if is_wide else f"when,{head},{name[:-1]}\n")
            for label, row in zip(labels, values.tolist(), strict=True):
                long = (f"{date},{label},{value}\n" for date, value in zip(dates, row, strict=True))
                file.write(f"{label},{','.join(map(str, row))}\n" if is_wide else "".join(long))
    layout = ", layout: matrix" if is_wide else ""
    (folder / "year.yaml").write_text(
        f"p: 10\nvertices: {{file: weights-list.csv}}\nsites: {homes[:200].tolist()}\n"
        f"edges: {{file: lengths-list.csv}}\nhistory:\n  weights: {{file: weights.csv{layout}}}\n"
        f"  lengths: {{file: lengths.csv{layout}}}\n"
    )
    return len(ends)


def year(scratch, quick, cap):
    side, clients = (30, 200) if quick else (101, 2000)

    def rows():
        for layout in ("wide", "long"):
            links = _write_year(scratch, side, clients, 365, layout == "wide")
            run = own("loaded_and_solved", cores=2, path=scratch / "year.yaml")
            seconds = (f"{run[key]:.0f}" for key in ("loading", "solving"))
            yield [
                layout,
                f"{clients:,}",
                f"{links:,}",
                *seconds,
                run["status"],
                f"{run['mb']:,.0f}",
            ]

    headers = ["CSV", "clients", "links", "load s", "solve s", "status", "MB"]
    table("A year of days, 200 sites, p = 10, ideal included", headers, rows())


def _drawn(random, count):
    """Lognormal weights and distances with the correlation `_TIED`, the draws on the last axis."""
    first, other = random.normal(size=(2, count))
    second = _TIED["between"] * first + np.sqrt(1 - _TIED["between"] ** 2) * other
    for mu, factor, share in ((_MU_W, first, _TIED["weights"]), (_MU_D, second, _TIED["lengths"])):
        noise = random.normal(size=(*mu.shape, count))
        yield np.exp(
            mu[..., None] + _SIGMA * (np.sqrt(share) * factor + np.sqrt(1 - share) * noise)
        )


def _truth():
    """Expected costs in closed form, and the ideal's mean by plain Monte Carlo around them."""
    across = _TIED["between"] * np.sqrt(_TIED["weights"] * _TIED["lengths"])
    expected = np.exp(_MU_W[:, None] + _MU_D + _SIGMA**2 * (1 + across))
    plans = [(a, b) for b in range(_SITES) for a in range(b)]
    best = min(plans, key=lambda plan: expected[:, plan].min(axis=1).sum())
    kept, regrets, random = (
        np.array(best)[expected[:, best].argmin(axis=1)],
        [],
        np.random.default_rng(1),
    )
    for _ in range(10):
        weights, far = _drawn(random, _TRUTH // 10)
        least = np.min([(weights * far[:, plan].min(axis=1)).sum(axis=0) for plan in plans], axis=0)
        regrets.append(((weights * far[np.arange(_CLIENTS), kept]).sum(axis=0) - least).mean())
    return expected, expected[:, best].min(axis=1).sum() - np.mean(regrets)


def _covered(result, expected, ideal):
    """Of the plan's own allocation, which a short history may not get right."""
    plan, sites = (
        result.plans[0],
        [int(result.assignment[own]) for own in result.assignment if own.startswith("c")],
    )
    cost, (low, high) = expected[np.arange(_CLIENTS), sites].sum(), plan.area_ci
    is_near = abs(plan.expected_cost - cost) <= _T * plan.expected_cost_se + 1e-6 * cost
    return is_near, low <= cost - ideal <= high


def tied_intervals(scratch, quick, cap):
    logging.disable()
    seeds, truth = range(30 if quick else 200), _truth()
    calls = np.vectorize(lambda mu: f"lognormal({mu}, {_SIGMA})")
    weights, far = calls(_MU_W), calls(_MU_D)
    edges = [(f"c{i}", j, far[i, j]) for i in range(_CLIENTS) for j in range(_SITES)]
    places = {"clients": [*_NAMES, *range(_SITES)], "sites": range(_SITES)}
    as_table = urpm.from_arrays(distances=far, weights=weights, clients=_NAMES, correlation=_TIED)
    as_graph = urpm.from_arrays(
        edges=edges, weights=[*weights, *[0] * _SITES], directed=True, correlation=_TIED, **places
    )

    def of_history(seed):
        history = dict(
            zip(("weights", "lengths"), _drawn(np.random.default_rng(seed), 60), strict=True)
        )
        return urpm.solve(
            urpm.from_arrays(distances=np.ones(far.shape), clients=_NAMES, history=history), 2
        )

    cases = {
        "correlation (table)": lambda seed: urpm.solve(as_table, 2, samples=1024, seed=seed),
        "correlation (graph)": lambda seed: urpm.solve(as_graph, 2, samples=1024, seed=seed),
        "histories of 60 days": of_history,
    }
    rows = (
        [
            name,
            *(
                f"{share:.1%}"
                for share in np.mean([_covered(run(k), *truth) for k in seeds], axis=0)
            ),
        ]
        for name, run in cases.items()
    )
    table(
        f"Coverage of 95% intervals over {len(seeds)} seeds",
        ["case", "cost covered", "area covered"],
        rows,
    )
