"""Small made-up specs, with rules whose bounds are figures that their plans really attain.

So a rule is often met exactly, mostly binds, and now and then cannot be kept. Lengths are small
whole numbers, which makes many ties. A *feature* is something else that the spec asks for.
"""

import numpy as np

from black_box.brute_force import LOAD_BOUNDS, BruteForce, is_standard
from black_box.money_studies import MONEY, some_money, tables_with_money
from black_box.seeds import pick, some
from black_box.tables import Tables, mean_of

RULE_SHAPES = {
    "count in each": {"each": "zone"},
    "among ids": {"among": []},
    "among a column": {"among": "has_xray"},
    "among current": {"among": "current"},
    "among closed": {"among": "closed"},
    "among new": {"among": "new"},
    "among changed": {"among": "changed"},
    "total": {"total": "price"},
    "any sum": {},  # with any of `among`, `each` and `total`
    "sizes on a plot": {"each": "plot"},
    "apart": {"apart": 0},
    "share": {"share": 0},
    "share in each": {"share": 0, "each": "district"},
    "mean": {"mean": 0},
    "mean in each": {"mean": 0, "each": "district"},
    "mean_rise": {"mean_rise": 0},
    "mean_rise in each": {"mean_rise": 0, "each": "district"},
}
"""Each kind of item of `rules`, before its bounds are drawn."""
KINDS = (*RULE_SHAPES, *LOAD_BOUNDS)
SERVICE_KINDS = [kind for kind in KINDS if kind.startswith(("share", "mean", *LOAD_BOUNDS))]
CAPACITY_FEATURES = ("capacity", "split")
FEATURES = ("max_distance", "unserved_cost", "coverage", "opening_cost", "existing", "current")
"""The features that go with all others. There are also "large", `CAPACITY_FEATURES`, "history"
and `MONEY`."""

_RULE_NAMES = ("Alpha", "Beta", "Gamma", "Delta")
_TODAY_WORDS = ("current", "closed", "new", "changed")
_EXTRA_FEATURE_CHANCE = 0.15
_MONEY_CHANCE = 0.35
_BINDING_CHANCE = 0.8  # that a bound is taken from the figures that beat the best plan's
_IMPOSSIBLE_CHANCE = 0.06  # that a bound lies beyond every plan's figure


def random_study(random, kinds=(), features=(), *, never=(), vary=None, money=None, rules=True):
    """Return the judge of a spec that has these kinds of rule and these features.

    More of both are added at random, other than those in `never`. `vary` says whether values must
    vary or must not, and by default that is left to chance. So is `money`, which says
    whether to add some features of money. Without `rules`, the spec has no rule.
    """
    features = _with_extra_features(random, set(features), never, money)
    if "history" in features:  # the chances of missing such bounds are not worked out from days
        never = (*never, *LOAD_BOUNDS)
    if features & set(CAPACITY_FEATURES):
        never = (*never, "max_load")
    kinds = list(kinds)
    while rules and (not kinds or (len(kinds) < 3 and random.random() < 0.6 / len(kinds))):
        kinds.append(pick(random, [kind for kind in KINDS if kind not in never]))
    if any(kind.endswith(_TODAY_WORDS) or "rise" in kind or kind == "any sum" for kind in kinds):
        features.add("current")

    spec = _random_network(random, features, "sizes on a plot" in kinds, vary)
    has_money = not features.isdisjoint(MONEY)
    tables = tables_with_money(random, spec, features) if has_money else Tables(spec)
    judge = _with_features(random, BruteForce(tables, tables.spec), features)
    for kind in kinds:
        judge = _with_rule(random, judge, kind)
    return judge


def _with_extra_features(random, wanted, never, money):
    """Return the wanted features and some more. Of money, only closing costs go with coverage."""
    extras = {feature for feature in FEATURES if random.random() < _EXTRA_FEATURE_CHANCE}
    if random.random() < _MONEY_CHANCE if money is None else money:
        extras.update(some_money(random))
    features = (wanted | extras) - set(never)
    prices_of_service = features & set(MONEY) - {"closing_cost"}
    if prices_of_service:
        features -= prices_of_service if "coverage" in wanted else {"coverage"}
    return features | {"current"} if "closing_cost" in features else features


def feasible_study(random, *arguments, **keywords):
    """Return a `random_study` that has a plan."""
    while True:
        judge = random_study(random, *arguments, **keywords)
        if judge.allowed([judge.spec["p"]]):
            return judge


def _random_value(random, kinds, least=1, most=6):
    low = int(random.integers(least, most + 1))
    kind = pick(random, kinds)
    return low if kind == "C" else f"{kind}({low}, {low + random.integers(1, 6)})"


# Places and distances


def _random_network(random, features, has_shared_plots, vary):
    """Return a spec with its places and distances, each list in a random order."""
    if features & set(CAPACITY_FEATURES):
        client_count, site_count, p = pick(random, [(5, 4, 2), (6, 5, 2), (5, 5, 3)])
    elif "large" in features:
        client_count, site_count, p = pick(random, [(24, 14, 5), (30, 30, 3), (20, 18, 4)])
    else:
        client_count, site_count, p = pick(random, [(7, 5, 2), (9, 7, 3), (8, 8, 4), (12, 8, 3)])
    vary = random.random() < 0.6 if vary is None else vary
    weight_kinds = pick(random, ["LUC", "LC", "UC"]) if vary else "C"
    length_kinds = pick(random, ["C", weight_kinds])

    clients = _random_clients(random, client_count, weight_kinds, features)
    plots = some(random, clients, site_count)
    if has_shared_plots:
        plots = [pick(random, plots[: p + 1]) for _ in plots]
    sites = [_random_site(random, number, plot) for number, plot in enumerate(plots)]
    spec = {"p": p, "vertices": some(random, clients, client_count), "sites": sites}
    spec |= _random_distances(random, clients, sites, length_kinds, features)

    site_ids = [site["id"] for site in sites]
    spec["existing"] = some(random, site_ids, random.integers(1, p) * ("existing" in features))
    others = [site for site in site_ids if site not in spec["existing"]]
    today_count = max(1, p - len(spec["existing"]) + pick(random, [0, 0, -1, 1]))
    spec["current"] = some(random, others, today_count * ("current" in features))
    if "opening_cost" in features:
        for site in sites:
            is_free = site["id"] in spec["existing"]
            site["opening_cost"] = 0 if is_free else _random_value(random, weight_kinds, 1, 15)
    return {key: value for key, value in spec.items() if value != []}


def _random_clients(random, count, weight_kinds, features):
    clients = [
        {"id": f"v{k:02}", "weight": _random_value(random, weight_kinds)} for k in range(count)
    ]
    clients[0]["weight"] = _random_value(random, weight_kinds[0])  # so that something does vary
    for k, client in enumerate(clients):
        if k == 0 or random.random() < 0.9:
            client["district"] = pick(random, ["East", "North", "West"])
    if not features & set(CAPACITY_FEATURES) and random.random() < 0.2:
        clients[-1] |= {"weight": 0, "district": pick(random, ["East", "Moor"])}
    return clients


def _random_site(random, number, plot):
    site = {
        "id": f"s{number:02}",
        "plot": plot["id"],
        "price": pick(random, [0, 0.1, 0.2, 0.3, 1, 2, 3, 5, 8]),
        "has_xray": "yes" if number == 0 or random.random() < 0.4 else "no",
    }
    if number == 0 or random.random() < 0.85:
        site["zone"] = pick(random, ["Coast", "Hills"])
    return site


def _random_distances(random, clients, sites, length_kinds, features):
    """Return the keys of a table, a graph or a metric, and tell the places where they stand."""
    ids = [client["id"] for client in clients]
    form = pick(random, ["distances", "edges", "metric"])
    if form == "metric":
        points = {place: random.integers(0, 8 + len(ids) // 3, 2).tolist() for place in ids}
        for place in (*clients, *sites):
            place["x"], place["y"] = points[place.get("plot", place["id"])]
        return {"metric": pick(random, ["euclidean", "manhattan", "floor"])}
    for site in sites:
        site["node"] = site["plot"]
    if form == "edges":
        ring = list(zip(ids, ids[1:] + ids[:1], strict=True))
        chords = [some(random, ids, 2) for _ in range(len(ids))]
        links = [[*ends, _random_value(random, length_kinds)] for ends in ring + chords]
        return {"edges": links, "directed": bool(random.random() < 0.3)}
    plots = sorted({site["plot"] for site in sites})
    missing_share = 0 if "current" in features else pick(random, [0, 0.15])
    pairs = [
        [start, end, _random_value(random, length_kinds, 1, 9)]
        for start in ids
        for end in plots
        if start != end and (end == plots[0] or start in plots or random.random() >= missing_share)
    ]
    return {"distances": pairs, "directed": True}


def _with_features(random, judge, features):
    """Return the judge with the features that are set from the network's own figures."""
    tables = judge.tables
    distances = tables.distance_at_means[np.isfinite(tables.distance_at_means)]
    if "coverage" in features:
        judge = judge.with_keys(objective="coverage", within=_random_reach(random, tables))
    if "unserved_cost" in features:
        least = judge.spec.get("within", 0) + 1
        unit_costs = (
            tables.drawn_unit_costs[0] if tables.prices_distance else tables.distance_at_means
        )
        middle = np.median(unit_costs[np.isfinite(tables.distance_at_means)])
        judge = judge.with_keys(unserved_cost=max(least, round(middle)))
    if features & set(MONEY) and "coverage" not in features:
        judge = judge.with_keys(within=_random_reach(random, tables))
    if "max_distance" in features:
        plans = judge.plans([judge.spec["p"]])
        nearest = np.where(plans[:, None], tables.distance_at_means, np.inf).min(axis=2)
        limits = nearest.max(axis=1)
        limit = pick(random, np.append(limits[np.isfinite(limits)], distances.max()))
        judge = judge.with_keys(max_distance=float(limit))
    if features & set(CAPACITY_FEATURES):
        even_share = judge.load.sum() / judge.spec["p"]
        sites = [
            site | {"capacity": int(np.ceil(even_share * random.uniform(0.9, 1.6)))}
            for site in judge.spec["sites"]
        ]
        judge = judge.with_keys(sites=sites, split="split" in features)
    return judge


def _random_reach(random, tables):
    distances = tables.distance_at_means[np.isfinite(tables.distance_at_means)]
    return max(1, round(np.quantile(distances, random.uniform(0.2, 0.6))))


# Rules


def _with_rule(random, judge, kind):
    """Return the judge with one more rule, whose bound mostly rules out its best plan so far."""
    plans = judge.plans([judge.spec["p"]])
    allowed = judge.allowed([judge.spec["p"]])
    if len(allowed) > 1 and random.random() < 0.7:  # or else it may well conflict with the others
        plans = judge.flags_of(allowed)
    if kind in LOAD_BOUNDS and not judge.has_capacities and random.random() < 0.3:
        judge = _with_own_loads(random, judge)
    flows = judge.flows(plans)
    best = judge.expected_costs(plans, flows).argmin()
    if kind in LOAD_BOUNDS:
        return _with_load_bound(
            random, judge, kind, np.where(plans, judge.loads(flows), np.nan), best
        )

    rule = _rule_without_bounds(random, judge, kind)
    values = np.array([line.values for line in judge.lines_of(rule, plans, flows)])
    if "apart" in rule:
        rule["apart"] = max(_draw_bound(random, values, best, is_least=True), 0.5)
    elif "share" in rule:
        rule["share"] = float(np.clip(_draw_bound(random, values, best, is_least=True), 0.01, 1))
    elif "mean" in rule:
        rule["mean"] = max(_draw_bound(random, values, best, is_least=False), 0.01)
    elif "mean_rise" in rule:
        rule["mean_rise"] = _draw_bound(random, values, best, is_least=False)
    elif kind == "sizes on a plot":
        rule["at_most"] = 1
    else:
        rule |= _bounds_of_sum(random, values, best, is_count="total" not in rule)
    return judge.with_keys(rules=[*judge.rules, rule])


def _rule_without_bounds(random, judge, kind):
    rule = RULE_SHAPES[kind] | {"name": _RULE_NAMES[len(judge.rules)]}
    some_sites = some(random, judge.tables.site_ids, random.integers(1, 5))
    if kind == "among ids":
        rule["among"] = some_sites
    if kind == "any sum":
        among = pick(random, [some_sites, "has_xray", *_TODAY_WORDS])
        keys = {"among": among, "each": "zone", "total": "price"}
        rule |= {key: value for key, value in keys.items() if random.random() < 0.7}
    if "share" in rule:
        rule["within"] = _random_reach(random, judge.tables)
    if is_standard(rule) and judge.has_capacities and "mean_rise" in rule:
        today = judge.judge_of_today()
        today_loads = judge.loads(today.preferred_flows(judge.is_today[None], today.cost))
        if (today_loads > judge.capacity).any():  # several allocations may then be today's cheapest
            rule["mean"] = rule.pop("mean_rise")
    return rule


def _draw_bound(random, values, best, is_least):
    """Return a bound that some plan just meets, given each plan's figures as [group, plan]."""
    sign = 1 if is_least else -1
    attained = np.fmin.reduce(sign * values, axis=0)
    figures = attained[~np.isnan(attained)]
    if not figures.size:
        return 1.0
    if random.random() < _IMPOSSIBLE_CHANCE:
        return float(sign * (figures.max() + pick(random, [0.01, 1])))
    beating_best = figures[figures > attained[best]]
    is_binding = beating_best.size and random.random() < _BINDING_CHANCE
    return float(sign * pick(random, beating_best if is_binding else figures))


def _bounds_of_sum(random, values, best, is_count):
    def draw(is_least):
        bound = max(0, _draw_bound(random, values, best, is_least))
        return round(bound) if is_count else round(bound, 2)

    keys = pick(
        random, [["at_least"], ["at_most"], ["at_most"], ["exactly"], ["at_least", "at_most"]]
    )
    return dict(zip(keys, sorted(draw(key == "at_least") for key in keys), strict=True))


def _with_own_loads(random, judge):
    """Return the judge of a spec whose clients have loads that differ from their weights."""
    kinds = pick(random, ["C", "LC"])
    clients = [
        client | {"load": _random_value(random, kinds) if mean_of(client["weight"]) else 0}
        for client in judge.spec["vertices"]
    ]
    return judge.with_keys(vertices=clients)


def _with_load_bound(random, judge, key, loads, best):
    """Return the judge with a `min_load` or a `max_load`. `loads` are NaN at closed sites."""
    bound = max(1, _draw_bound(random, loads.T, best, is_least=key == "min_load"))
    sites = []
    for k, site in enumerate(judge.spec["sites"]):
        own_bound = max(1, bound + pick(random, [0, 0, 0, 0, -1, 1]))
        if key == "min_load":
            own_bound = min(own_bound, site.get("max_load", site.get("capacity", np.inf)))
        else:
            own_bound = max(own_bound, site.get("min_load", 0))
        sites.append(site | {key: own_bound} if k == 0 or random.random() < 0.85 else site)
    return judge.with_keys(sites=sites)
