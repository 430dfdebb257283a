"""A result: ranked plans and all that is said of them together, as attributes and as JSON.

A *plan* is a set of open sites. Its *area* is the area between its chance distribution and the
ideal one, which is the same as its expected cost less the ideal's. *Today's plan* opens the spec's
`current` sites.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from urpm.chance.floor import FloorAndExcess
from urpm.model.arrays import Floats
from urpm.results import cautions, changes, rule_standing, spending
from urpm.results.certainty import evidence
from urpm.results.certainty.areas import AreaEstimate, estimate_areas
from urpm.results.certainty.certificate import Certificate
from urpm.results.certainty.huge_costs import HugeCost, find_huge_cost
from urpm.results.certainty.standard_errors import critical_value
from urpm.results.layout import Layout
from urpm.results.plan_details import PlanDetails, SiteUse
from urpm.results.plan_table import DISTANCE_LIMIT, NO_SITE, PricedPlan
from urpm.results.presentable import Presentable
from urpm.results.ranked_plan import RankedPlan, describe_plan, plan_as_json
from urpm.results.records import NearestToday, has_certain_means
from urpm.results.rule_records import RuleCosts

_NO_RANK = 0  # the rank of today's plan


@dataclass(frozen=True, eq=False, repr=False)
class Result(Certificate, Presentable):
    """The best plans for a network, in ranked order, with what is proven of them.

    `urpm.solve` and `urpm.rank` return one, and `urpm.sweep` returns a list of them. It needs
    nothing more of the network, so it can be saved, read back, plotted and exported on its own.
    `to_dict` gives it as plain data, and `to_frames` as tables. A notebook shows a short ranking.

    Attributes
    ----------
    status : str
        ``"optimal"`` if the first plan is proven best, ``"evaluated"`` if the plans were only named
        and there was no search, and otherwise ``"feasible"``.
    gap : float or None
        The difference between the best plan's objective and `bound`, as a share of the larger.
        None where there is no bound.
    bound : float or None
        No plan's objective is better than this. None without a search, and for sites anywhere
        unless the first plan is proven best.
    plans : list of RankedPlan
        The plans, the best first. Named plans of another size, or that break a rule, come last.
    current : RankedPlan or None
        The spec's ``current`` sites, evaluated on the same scenarios. None if it gives none.
    assignment : dict of str to str or None
        Each client's site in the best plan, by id. A split client has the site of its largest
        part. A client that is unserved, or that has no demand and no route, has None.
    site_coordinates : dict of str to list of float, or None
        For each site of any plan, by id: its ``[x, y]`` or ``[lon, lat]``. None if the sites have
        no coordinates.
    loads : dict of str to dict, or None
        For each site of the best plan, by id: its ``expected`` load, its ``capacity`` and its
        ``overload_chance``. With bounds on loads it also has its ``min_load``, its ``max_load`` and
        its ``shortfall_chance``. None without capacities or such bounds.
    rules : list of dict
        For each of the spec's ``rules``, in each of its groups: its ``name``, the ``group``, the
        best plan's ``value``, and the bounds ``at_least`` and ``at_most``. ``binds`` says whether
        a better plan breaks only that rule, and ``saving`` what dropping it would save.
    cost_without_rules : float or None
        The expected cost of the best plan of the same size without ``rules``, ``min_load`` and
        ``max_load``. None if the spec has none of them, or if that plan was not searched for.
    flows : dict of str to dict, or None
        For each client, by id, its share at each site that serves it in the best plan. None unless
        the spec has ``split: true``.
    warnings : list of str
        Sentences on whatever puts a figure in doubt or needs attention.
    ideal : Ideal or None
        The ideal chance distribution, on the same scenarios. None if it was not asked for.
    cdfs : Cdfs
        The cost of each ranked plan in each scenario, in the order of `plans`.

    See Also
    --------
    solve : Find and rank the best plans.
    report, plot, export : Show a result.
    save, read : Keep one in a file.

    Examples
    --------
    >>> result = urpm.solve("samples/paper.yaml", p=2, samples=256)
    >>> result.status, result.gap
    ('optimal', 0.0)
    >>> result.plans[0].sites
    ('v2', 'v4')
    >>> result.assignment["v6"]
    'v4'
    >>> result.cdfs.costs.shape
    (15, 256)
    """

    def __repr__(self) -> str:
        best = self.plans[0]
        return f"<Result {self.status}: {', '.join(best.sites)}; objective {best.objective:g}>"

    # The public attributes that `Certificate` does not give

    @cached_property
    def plans(self) -> list[RankedPlan]:
        """The ranked plans, the best first, and then any named plans that cannot be ranked."""
        table = self.cdfs.table
        plans = []
        for row in range(len(table)):
            is_placed = bool(table.is_found[row]) or row < self._placed_count
            plans.append(describe_plan(self.cdfs.details(row), row + 1, is_placed))
        if self.ideal:
            plans = list(map(self._with_area, plans, estimate_areas(self.ideal, self.setup, table)))
        for unranked in self.cdfs.unranked:
            plans.append(
                describe_plan(self.cdfs.details_of(unranked), len(plans) + 1, is_placed=False)
            )
        return plans

    @cached_property
    def current(self) -> RankedPlan | None:
        """Today's plan, on the same scenarios. It has an area only if it could have been ranked."""
        if self.today is None:
            return None
        plan = replace(describe_plan(self.today, _NO_RANK, is_placed=False), named=False)
        area = self.cdfs.current and self._area_of_priced(self.cdfs.current)
        return self._with_area(plan, area) if area else plan

    @property
    def assignment(self) -> dict[str, str | None]:
        """Each client's site in the best plan, by id, or None for a client that has none."""
        site_ids = self.layout.sites
        sites = (None if site == NO_SITE else site_ids[site] for site in self.best.assignment)
        return dict(zip(self.layout.clients, sites, strict=True))

    @property
    def site_coordinates(self) -> dict[str, list[float]] | None:
        """The two coordinates of each site that is in any plan, by id, if sites have any."""
        xy = self.layout.site_xy
        if xy is None:
            return None
        return {self.layout.sites[site]: xy[site].tolist() for site in self._listed_sites()}

    @property
    def loads(self) -> dict[str, dict[str, float | None]] | None:
        """Each open site's `expected` load, its bounds and its chances of missing them."""
        if not self.layout.measures_loads:
            return None
        return self.best.loads_as_json(self.best.site_use)

    @property
    def rules(self) -> list[dict[str, Any]]:
        """The best plan's value under each rule and in each group, against the rule's bounds."""
        return rule_standing.rules_as_json(self.cdfs)

    @property
    def cost_without_rules(self) -> float | None:
        """The expected cost of the best plan of the same size, if there were no rules."""
        return self.rule_costs.expected_cost if self.rule_costs else None

    @property
    def flows(self) -> dict[str, dict[str, float]] | None:
        """Each client's share at each of its sites in the best plan, if clients may be split."""
        if not self.setup.is_split:
            return None
        layout = self.layout
        clients, sites, shares, _ = (column.tolist() for column in self.best.served_parts)
        flows: dict[str, dict[str, float]] = {client_id: {} for client_id in layout.clients}
        for client, site, share in zip(clients, sites, shares, strict=True):
            flows[layout.clients[client]][layout.sites[site]] = share
        return flows

    @property
    def warnings(self) -> list[str]:
        """Sentences on whatever puts a figure in doubt or needs attention."""
        warnings = []
        if self.setup.unproven_least:
            warnings.append(self.setup.unproven_least)
        if self.huge_cost:
            warnings.append(self.huge_cost.warning)
        warnings += self._heavy_tail_warnings()
        warnings += self.load_warnings
        warnings += cautions.unserved_warnings(self.best)
        warnings += cautions.current_plan_warnings(self.cdfs)
        return warnings

    def to_dict(self) -> dict[str, Any]:
        """Return the whole result as plain data, which is what ``--format json`` prints.

        Returns
        -------
        dict
            Only dicts, lists, text, numbers, booleans and None, so that `json.dumps` takes it. The
            manual's page on results explains each key.

        Examples
        --------
        >>> answer = urpm.solve("samples/paper.yaml", p=2, samples=256).to_dict()
        >>> answer["status"], answer["plans"][0]["sites"]
        ('optimal', ['v2', 'v4'])
        """
        setup = self.setup
        site_changes = {
            "opens": self.opens if self.current else None,
            "closes": self.closes if self.current else None,
        }
        current = self._current_as_json()
        return {
            "status": self.status,
            "gap": self.gap,
            "bound": self.bound,
            "p": len(self.plans[0].sites),
            "criterion": self.criterion_text,
            "allocation": self.allocation,
            "samples": self.samples,
            "seed": setup.seed,
            "samples_requested": setup.samples,
            "expected_costs": "exact" if self.is_exact else "sampled",
            "days": setup.days or None,
            "warnings": self.warnings,
            "remarks": self.remarks,
            "proven_ranks": self.proven_ranks,
            "ideal": self._ideal_as_json(),
            "plans": [plan_as_json(plan, self.details_of(plan)) for plan in self.plans],
            "max_distance": setup.max_distance,
            "max_distance_bound": setup.max_distance_bound,
            "existing_opening_cost": setup.existing_opening_cost or None,
            "current": None if current is None else current | site_changes,
            **site_changes,
            **self.evidence,
            "rules": self.rules,
            "cost_without_rules": self.cost_without_rules,
            "without_rules": rule_standing.plan_without_rules_as_json(
                self.cdfs, is_best_proven=self.status == "optimal"
            ),
            "assignment": self.assignment,
            "loads": self.loads,
            "flows": self.flows,
            "site_names": self._names_of_listed_sites(),
            "site_coordinates": self.site_coordinates,
        }

    # What the outputs read, so that they need not know how a result is stored

    @property
    def layout(self) -> Layout:
        """The clients and sites, to which the indices in `best` and `today` refer."""
        return self.cdfs.layout

    @property
    def allocation(self) -> str:
        """The rule for serving clients: "fixed" for one site throughout, or "adaptive"."""
        return self.cdfs.allocation

    @property
    def is_itemised(self) -> bool:
        """Whether the spec has a tariff, handling, supply, closing costs or a unit of cost."""
        return spending.is_itemised(self.setup, self.layout)

    @property
    def itemised_parts(self) -> list[str]:
        """The parts of the cost that are to be shown, which are none unless it `is_itemised`."""
        if not self.is_itemised or self.plans[0].cost_parts is None:
            return []
        return spending.parts_that_apply(self.setup, self.layout)

    @property
    def ranked_count(self) -> int:
        """How many of `plans` are ranked. The rest are of another size, or break a rule."""
        return len(self.cdfs.table)

    @property
    def means(self) -> FloorAndExcess:
        """The ranked plans' expected costs, as the part that all share and each one's excess."""
        return self.cdfs.table.means

    @property
    def plan_costs(self) -> Floats:
        """The cost of each ranked plan in each scenario, as [plan, scenario]."""
        return self.cdfs.costs

    @cached_property
    def best(self) -> PlanDetails:
        """The allocation, journeys and loads of the first plan."""
        return self.cdfs.details(0)

    @cached_property
    def today(self) -> PlanDetails | None:
        """The allocation, journeys and loads of today's plan, if there is one."""
        return self.cdfs.details_of(self.cdfs.current) if self.cdfs.current else None

    def details_of(self, plan: RankedPlan) -> PlanDetails:
        """Return the allocation, journeys and loads of one of `plans`, or of `current`."""
        if plan.rank == _NO_RANK and self.today:
            return self.today
        if plan.rank <= self.ranked_count:
            return self.cdfs.details(plan.rank - 1)
        return self.cdfs.details_of(self.cdfs.unranked[plan.rank - 1 - self.ranked_count])

    @property
    def clients_switch_sites(self) -> bool:
        """Whether a client's site can differ between scenarios."""
        return self.best.clients_switch_sites

    @property
    def opens(self) -> list[str]:
        """The ids of the best plan's sites that are not open today; none without today's plan."""
        if self.current is None:
            return []
        open_today = set(self.current.sites)
        return [site for site in self.plans[0].sites if site not in open_today]

    @property
    def closes(self) -> list[str]:
        """The ids of today's sites that the best plan does without."""
        if self.current is None:
            return []
        in_best_plan = set(self.plans[0].sites)
        return [site for site in self.current.sites if site not in in_best_plan]

    @cached_property
    def site_statuses(self) -> list[str]:
        """What the best plan does with each candidate site, such as to open, keep or close it."""
        return changes.site_statuses(self.best, self.today)

    @cached_property
    def journey_changes(self) -> changes.JourneyChanges | None:
        """Who travels farther under the best plan and who less far; None without today's plan."""
        return changes.journey_changes(self.best, self.today) if self.today else None

    @property
    def reallocated_clients(self) -> list[int]:
        """The clients that the best plan serves from other sites than today's plan does."""
        return changes.reallocated_clients(self.today, self.best) if self.today else []

    @property
    def today_breaks_limit(self) -> bool:
        """Whether today's plan had to be priced without the distance limit."""
        return self.cdfs.current is not None and DISTANCE_LIMIT in self.cdfs.current.broken_rules

    @property
    def nearest_today(self) -> NearestToday | None:
        """Today's figures if all went to the nearest site, where capacities may not allow that."""
        return self.cdfs.nearest_today

    @property
    def nearest_today_use(self) -> dict[int, SiteUse]:
        """How full today's sites would be if all went to the nearest; empty without capacities."""
        if self.today is None or self.nearest_today is None:
            return {}
        return self.today.site_use_from(self.nearest_today.usage)

    @property
    def remarks(self) -> list[str]:
        """Sentences on the effect of values that vary independently, or all in proportion."""
        return cautions.correlation_remarks(self.cdfs)

    @property
    def load_warnings(self) -> list[str]:
        """The warnings that name the sites likely to get too much load, or too little."""
        return cautions.overload_warnings(self.best) + cautions.shortfall_warnings(self.best)

    @property
    def has_rules(self) -> bool:
        """Whether the spec has `rules`, `min_load` or `max_load`."""
        return bool(self.setup.rules) or self.layout.bounds_loads

    @property
    def rule_costs(self) -> RuleCosts | None:
        """The best plan without those, and what each of them costs, if that was searched for."""
        return self.cdfs.rule_costs

    @cached_property
    def any_huge_cost(self) -> HugeCost | None:
        """A cost that dwarfs all others. Unlike `huge_cost`, it need not hamper the search."""
        return find_huge_cost(self.cdfs)

    @cached_property
    def evidence(self) -> dict[str, Any]:
        """The keys of the JSON that say how sure the ranking is, and what uncertainty costs."""
        cdfs = self.cdfs
        criterion = self.criterion
        runner_up = None
        if len(self.plans) > 1 and self.plans[1].placed:
            runner_up = evidence.compare_with_runner_up(cdfs, criterion, self.is_in_doubt)
        return {
            "foresight_saving": self.plans[0].area,
            "mean_value_plan": evidence.describe_mean_value_plan(cdfs, criterion),
            "runner_up": runner_up,
            "site_frequency": evidence.site_frequencies(self.ideal, cdfs),
            "fresh": evidence.check_on_fresh_scenarios(cdfs, criterion),
            "holdout": evidence.check_on_held_out_days(cdfs, criterion),
        }

    # Areas and places

    @cached_property
    def _placed_count(self) -> int:
        """The number of leading rows in which a named plan's rank counts as known.

        Further down, plans that the search did not list may be better than it.
        """
        if self.proof is None:
            return self.ranked_count
        return max(int(self.cdfs.table.is_found.sum()), self.proven_ranks)

    @cached_property
    def _ideal_slack(self) -> float:
        return self.ideal.slack if self.ideal else 0.0

    def _with_area(self, plan: RankedPlan, estimate: AreaEstimate) -> RankedPlan:
        area, error = estimate
        interval = None
        if error is not None:
            # An exact area needs no critical value, which spares importing SciPy.
            margin = critical_value(self.samples, self.setup.days) * error if error else 0.0
            interval = [max(0.0, area - margin), area + margin]
        area_max = None if self.setup.sites_anywhere else area + self._ideal_slack
        return replace(plan, area=area, area_se=error, area_ci=interval, area_max=area_max)

    def _area_of_priced(self, plan: PricedPlan) -> AreaEstimate | None:
        """Return the area of a plan outside the ranking, or None if it has none.

        Only a plan that has the right size and keeps the rules can be compared with the ideal.
        """
        table = plan.table
        competes = self.setup.p in (None, len(plan.sites)) and not plan.broken_rules
        if not (self.ideal and competes and table.scenario_count == self.samples):
            return None
        best = self.plans[0]
        if has_certain_means(self.setup, table):
            error = best.area_se
        else:
            error = estimate_areas(self.ideal, self.setup, table)[0].error
        extra_cost = float(table.means.above(self.means.floor).excess[0] - self.means.excess[0])
        return AreaEstimate(max(0.0, (best.area or 0.0) + extra_cost), error)

    def _heavy_tail_warnings(self) -> list[str]:
        rests_on_scenarios = {
            "the ranking": self.is_in_doubt,
            "the expected costs": not self.is_exact,
            "the areas": self.ideal is not None,
            "their errors": self.ideal is not None or not self.is_exact,
        }
        doubted = [figure for figure, is_doubted in rests_on_scenarios.items() if is_doubted]
        reassurance = ""
        if self.is_ranked_exactly and not self.huge_cost:
            reassurance = "The ranking and the expected costs are exact. "
        return cautions.heavy_tail_warnings(self.setup, doubted, reassurance)

    # Parts of the JSON

    def _ideal_as_json(self) -> dict[str, Any] | None:
        if self.ideal is None:
            return None
        ideal = self.ideal.to_dict()
        if has_certain_means(self.setup, self.cdfs.table):
            # The ideal's mean is then the best plan's exact one less its area.
            ideal["expected_cost_se"] = self.plans[0].area_se
        return ideal

    def _current_as_json(self) -> dict[str, Any] | None:
        if self.current is None or self.today is None:
            return None
        nearest = None
        if self.nearest_today:
            nearest = changes.nearest_today_as_json(self.nearest_today, self.today)
        plan = plan_as_json(self.current, self.today)
        return plan | {"rank": None, "nearest": nearest}

    def _names_of_listed_sites(self) -> dict[str, str] | None:
        """Return the name of each site that is in any plan, by id; None if sites have no names."""
        names = self.layout.site_names
        if names is None:
            return None
        return {self.layout.sites[site]: names[site] for site in self._listed_sites()}

    def _listed_sites(self) -> list[int]:
        """Return the sites that are in any plan, in rising order."""
        tables = [self.cdfs.table, *(plan.table for plan in self.cdfs.priced_plans)]
        listed_sites = {site for table in tables for site in table.sites.flat} - {NO_SITE}
        if self.rule_costs:
            listed_sites.update(self.rule_costs.plan)
        return sorted(listed_sites)
