"""How urpm alone grows with cores, samples, plans and size."""

import numpy as np

from benchmarks.process import DATA, check, own, table
from benchmarks.versus import NETWORKS

# Duran-Mateluna, Ales and Elloumi, EJOR 308 (2023), with distances rounded down.
TSPLIB = {
    "rl1304": {5: 3099073, 10: 2134295, 50: 795012, 100: 491639, 300: 177326},
    "fl1400": {10: 100601, 100: 15962},
    "pcb3038": {10: 1211704, 100: 351500, 500: 134798},
    "rl5934": {10: 9792218, 500: 972799},
    "usa13509": {100: 108002205, 2000: 18230856},
}


def compilation(scratch, quick, cap):
    cache = {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    runs = (own("first_run", path=NETWORKS["mixed-100"], environment=cache) for _ in range(2))
    rows = (
        [name, f"{run['seconds']:.1f}"] for name, run in zip(("empty", "filled"), runs, strict=True)
    )
    table("Start-up: two scenarios of mixed-100", ["kernel cache", "s"], rows)


def _pair(first, second, repeats):
    """The quickest run of each setting; they take turns, since a shared machine's speed drifts."""
    runs = [(own("solve", **first), own("solve", **second)) for _ in range(repeats)]
    return [min(side, key=lambda run: run["seconds"]) for side in zip(*runs, strict=True)]


def cores(scratch, quick, cap):
    def rows():
        sizes = {"mixed-100": 4096, "mixed-300": 512, "mixed-900": 256}
        for name, samples in list(sizes.items())[: 1 if quick else None]:
            run = own("threads", cores=2, path=NETWORKS[name], samples=samples)
            check(run["identical"], f"{name} differs between one core and two")
            figures = (run["one"], run["two"], run["one"] / run["two"])
            yield [name, samples, *(f"{figure:.2f}" for figure in figures)]

    table(
        "`ideal` on two cores, with identical numbers",
        ["network", "samples", "one s", "two s", "speed-up"],
        rows(),
    )


def growth(scratch, quick, cap):
    def row(what, a, b):
        seconds = f"{a['seconds']:.2f} → {b['seconds']:.2f}"
        memory = f"{a['mb']:.0f} → {b['mb']:.0f}"
        return [
            what,
            seconds,
            f"{b['seconds'] / a['seconds']:.2f}",
            memory,
            f"{b['mb'] / a['mb']:.2f}",
        ]

    def rows():
        given = {"path": NETWORKS["mixed-100"], "cores": 2}
        yield row(
            "`solve` of mixed-100: 1,024 samples → 10,240",
            *_pair(given, given | {"samples": 10240}, 2),
        )
        for name in () if quick else ("mixed-300", "mixed-900"):
            given = {"path": NETWORKS[name], "cores": 2}
            yield row(f"`solve` of {name}: top 1 → 5", *_pair(given | {"top": 1}, given, 3))

    table("Growth", ["change", "s", "ratio", "MB", "ratio"], rows())


def tsplib(scratch, quick, cap):
    """The two largest stop at a gap of 0.1%; the others run to a proof of the top five."""

    def rows():
        for name in list(TSPLIB)[: 2 if quick else None]:
            large = name in ("rl5934", "usa13509")
            limits = {"gap": 0.000999, "time_limit": 300} if large else {"time_limit": 120}
            for p, optimum in TSPLIB[name].items():
                run = own(
                    "solve",
                    path=DATA / "data" / "tsplib" / f"{name}.tsp",
                    metric="floor",
                    p=p,
                    **limits,
                )
                check(run["bound"] <= optimum <= run["objective"], f"{name} with p = {p}")
                excess = run["objective"] / optimum - 1
                yield [
                    name,
                    p,
                    run["status"],
                    f"{run['gap']:.3%}",
                    f"{excess:.4%}",
                    f"{run['seconds']:.1f}",
                    f"{run['mb']:.0f}",
                ]

    table(
        "TSPLIB", ["instance", "p", "status", "certified gap", "above optimum", "s", "MB"], rows()
    )


def tables(scratch, quick, cap):
    def rows():
        for clients, sites in [(1000, 100), (5000, 200)][: 1 if quick else 2]:
            random = np.random.default_rng(0)
            minutes = 100 * np.hypot(
                *(random.random((2, clients, 1)) - random.random((2, 1, sites)))
            )
            lines = (
                f"client{i},site{j},{value:.3f}\n" for (i, j), value in np.ndenumerate(minutes)
            )
            (scratch / "od.csv").write_text("from,to,minutes\n" + "".join(lines))
            spec = scratch / "od.yaml"
            spec.write_text(
                'p: 10\ndistances: {file: od.csv, length: "U(0.9*minutes, 1.4*minutes)"}'
            )
            loaded, solved = own("load", path=spec), own("solve", cores=2, path=spec, ideal=False)
            check(solved["status"] == "optimal", "a long table")
            yield [
                f"{clients * sites:,}",
                f"{loaded['seconds']:.2f}",
                f"{solved['seconds']:.1f}",
                f"{solved['mb']:.0f}",
            ]

    table(
        "Long tables with random lengths", ["pairs", "load s", "`solve --no-ideal` s", "MB"], rows()
    )
