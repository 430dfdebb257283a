"""Published point sets, of up to a quarter of a million clients that are all candidates."""

from benchmarks.harness.processes import DATA, check, own, table

# Duran-Mateluna, Ales and Elloumi, EJOR 308 (2023), doi:10.1016/j.ejor.2022.11.033.
OPTIMA = {
    "rl1304": {5: 3099073, 10: 2134295, 50: 795012, 100: 491639, 300: 177326},
    "fl1400": {10: 100601, 100: 15962},
    "pcb3038": {10: 1211704, 100: 351500, 500: 134798},
    "rl5934": {10: 9792218, 500: 972799},
    "usa13509": {100: 108002205, 2000: 18230856},
    "sw24978": {10: 22670073, 1000: 1841723},
    "ch71009": {20000: 2377760},
    "usa115475": {40000: 2876909},
    "ara238025": {50000: 401835},
    "ds1x8": {25: 12455.7},
    "ds3n01": {25: 17696.2},
    "ds1n12": {64: 112059.2},
    "ds3n12": {64: 78777.0},
}
OPEN = {("sw24978", 100): (6657806, 6660424), ("ara238025", 10000): (1345698, 1354335)}
SLACK = {"usa115475": 1000}  # they count one point fewer, which may cost about this much
ROUNDING = 0.05  # of the published values
GAP = 0.000999
_PROVEN = ("rl1304", "fl1400", "pcb3038", "ds1x8", "ds3n01", "ds1n12", "ds3n12")


def _solved(name, p, cores=2, **options):
    file = f"birch/{name}.txt" if name.startswith("ds") else f"tsplib/{name}.tsp"
    found = own("points", cores=cores, path=DATA / "data" / file, p=p, **options)
    optimum = OPTIMA.get(name, {}).get(p)
    if (known := (optimum, optimum) if optimum else OPEN.get((name, p))) and "every" not in options:
        is_sound = found["bound"] <= known[1] + SLACK.get(name, ROUNDING)
        check(is_sound and found["objective"] >= known[0] - ROUNDING, f"{name} with p = {p}")
    return found


def _known(quick):
    return [(name, p) for name in list(OPTIMA)[: 2 if quick else None] for p in OPTIMA[name]]


def _above(found, best):
    return f"{max(0.0, found['objective'] / best - 1):.3%}"


def _cost(found):
    return [f"{found['seconds']:.1f}", f"{found['mb']:.0f}"]


def optima(scratch, quick, cap):
    def rows():
        for name, p in _known(quick):
            best = OPTIMA[name][p]
            near, hurried = (
                _solved(name, p, gap=GAP, time_limit=120),
                _solved(name, p, time_limit=10),
            )
            late = [_above(hurried, best), f"{hurried['seconds']:.1f}"]
            yield [name, p, f"{near['gap']:.3%}", _above(near, best), *_cost(near), *late]

    headers = ["certified gap", "above optimum", "s", "MB", "in 10 s: above", "s"]
    table("To a gap of 0.1%, and under a limit of 10 s", ["instance", "p", *headers], rows())


def proofs(scratch, quick, cap):
    def rows():
        for name, p in _known(quick):
            if name in _PROVEN or (name, p) == ("sw24978", 10):
                found = _solved(name, p, top=1, time_limit=300)
                yield [name, p, found["status"], *_cost(found)]

    table("Proofs of the best plan", ["instance", "p", "status", "s", "MB"], rows())


def unsolved(scratch, quick, cap):
    def rows():
        for (name, p), (bound, best) in OPEN.items():
            hurried = _solved(name, p, time_limit=10)
            found = _solved(name, p, top=1, time_limit=20 if quick else 600)
            figures = (found["objective"], best, found["bound"], bound)
            late = [_above(hurried, best), f"{hurried['seconds']:.1f}"]
            yield [name, p, *(f"{figure:,.0f}" for figure in figures), f"{found['mb']:.0f}", *late]

    headers = ["plan", "published", "bound", "published", "MB", "in 10 s: above", "s"]
    table("Open instances, for ten minutes", ["instance", "p", *headers], rows())


def country(scratch, quick, cap):
    def rows():
        for every in (10, 1)[: 1 if quick else 2]:
            found = _solved("usa115475", 50, every=every, gap=0.00999, time_limit=120)
            hurried = _solved("usa115475", 50, every=every, time_limit=10)
            late = [f"{hurried['gap']:.2%}", f"{hurried['seconds']:.1f}"]
            yield [f"{-(-115475 // every):,}", f"{found['gap']:.2%}", *_cost(found), *late]

    headers = ["points", "certified gap", "s", "MB", "in 10 s: gap", "s"]
    table("usa115475 with p = 50, and a tenth of it, to a gap of 1%", headers, rows())


def one_search(scratch, quick, cap):
    """No time limit, since the results must be identical."""
    cases = [
        ("pcb3038", 100, 0),
        ("rl5934", 300, 0),
        ("ds1n12", 64, 0),
        ("ds3n12", 64, 0),
        ("ara238025", 10000, GAP),
        ("ara238025", 50000, GAP),
    ]

    def rows():
        for name, p, gap in cases[: 1 if quick else None]:
            runs = [_solved(name, p, cores, top=1, gap=gap) for cores in (1, 2, 2, 1)]
            check(len({run["digest"] for run in runs}) == 1, f"{name} differs with the cores")
            one, two = ((runs[k]["seconds"] + runs[-1 - k]["seconds"]) / 2 for k in (0, 1))
            yield [name, p, f"{gap:.1%}", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]

    headers = ["instance", "p", "gap", "one s", "two s", "speed-up"]
    table("One search on two cores, with identical results", headers, rows())
