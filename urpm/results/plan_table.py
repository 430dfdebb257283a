"""The costs and other figures of some plans, in arrays that have a row for each plan.

A *plan* is a set of open sites. Its cost in a scenario is kept in two parts, for precision: the
*floor*, which the clients would pay even with every site open, and the plan's *excess* over that.
A *score* is the value of the criterion by which plans are ranked.

A *figure* is anything else that was measured of each plan, such as its clients' distances. Figures
are held under their names, and nothing here knows what they mean. So a new figure is reordered,
merged, saved and printed like the others, with no change to this file.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from urpm.chance.criteria import Criterion
from urpm.chance.floor import Floor, FloorAndExcess
from urpm.model.arrays import Flags, Floats, Ints

Figures = dict[str, NDArray[Any]]
"""Arrays by name, each with the plans along its first axis. One that does not apply is absent."""

NO_SITE = -1  # fills the row of a plan that has fewer sites than others, or marks a client unserved

# The rules that a priced plan can break, named by their keys in a spec.
DISTANCE_LIMIT = "max_distance"
CAPACITIES = "capacity"

TODAY = "Today"  # the name of the plan that keeps the `current` sites


@dataclass(frozen=True, eq=False)
class PlanTable:
    """Some plans, evaluated on the same scenarios."""

    sites: Ints  # [plan, place] in rising order; under `p: auto`, a short row ends in `NO_SITE`
    floor: Floor
    excess: Floats  # [plan, scenario]
    means: FloorAndExcess  # the expected costs
    is_exact: bool  # whether the expected costs owe nothing to the choice of scenarios
    criterion: str  # what the scores measure, such as "area" or "tail:0.9"
    scores: FloorAndExcess

    fresh_costs: Floats
    """[plan, scenario] whole costs on an independent sample; no columns if none was drawn."""

    is_named: Flags  # [plan] whether the user named it
    is_found: Flags  # [plan] whether a search found it
    figures: Figures

    def __len__(self) -> int:
        return len(self.sites)

    @property
    def scenario_count(self) -> int:
        return int(self.excess.shape[1])

    @cached_property
    def costs(self) -> Floats:
        """The whole costs, floor included, as [plan, scenario]."""
        return self.floor.costs(self.excess)

    def sites_of(self, row: int) -> Ints:
        """Return the open sites of the plan in that row, without any padding."""
        padded: Ints = self.sites[row]
        return padded[padded != NO_SITE]

    def rows_with_sites(self, sites: Ints) -> list[int]:
        """Return the rows of the plans that open exactly these sites."""
        return [row for row in range(len(self)) if np.array_equal(self.sites_of(row), sites)]

    def summary_figures(self, row: int) -> dict[str, Any]:
        """Return, as plain data for JSON, the figures that have a single value for each plan.

        NaN becomes None. A figure with named fields (a structured array) becomes a dict of them.
        """
        return {
            name: _as_plain_data(figure[row])
            for name, figure in self.figures.items()
            if figure.ndim == 1
        }

    def take(self, rows: Ints) -> "PlanTable":
        """Return a table of the plans in these rows, in that order."""
        return replace(
            self,
            sites=self.sites[rows],
            excess=self.excess[rows],
            means=FloorAndExcess(self.means.floor, self.means.excess[rows]),
            scores=FloorAndExcess(self.scores.floor, self.scores.excess[rows]),
            fresh_costs=self.fresh_costs[rows],
            is_named=self.is_named[rows],
            is_found=self.is_found[rows],
            figures={name: figure[rows] for name, figure in self.figures.items()},
        )

    def keeps_means(self, count: int, is_exact: bool) -> bool:
        """Return whether the means still hold when only the first `count` scenarios are kept.

        `is_exact` says which kind of means is wanted: exact ones, or those of the scenarios.
        """
        return is_exact or (count == self.scenario_count and not self.is_exact)

    def keeps_scores(self, criterion: Criterion, count: int, is_exact: bool) -> bool:
        """Return whether the table is already scored as `rescored` would be asked to score it."""
        return (
            count == self.scenario_count
            and self.keeps_means(count, is_exact)
            and self.criterion == str(criterion)
        )

    def rescored(self, criterion: Criterion, count: int, is_exact: bool) -> "PlanTable":
        """Return the plans scored by `criterion` on the first `count` scenarios.

        Unless `is_exact`, exact means give way to those of the scenarios, so that the plans can be
        compared fairly with others whose means were sampled.
        """
        floor = self.floor.first(count)
        excess = self.excess[:, :count]
        means = self.means if self.keeps_means(count, is_exact) else floor.means(excess)
        scores = means if criterion.is_expected_cost else floor.scores(criterion, excess)
        return replace(
            self,
            floor=floor,
            excess=excess,
            means=means,
            is_exact=is_exact,
            criterion=str(criterion),
            scores=scores,
        )

    def rebased_on(self, reference: "PlanTable") -> "PlanTable":
        """Return the same costs, means and scores as excesses over another table's floors.

        The two tables must share their scenarios. They can then be joined.
        """
        return replace(
            self,
            floor=reference.floor,
            excess=reference.floor.excess(self.floor, self.excess),
            means=self.means.above(reference.means.floor),
            scores=self.scores.above(reference.scores.floor),
        )


@dataclass(frozen=True, eq=False)
class PricedPlan:
    """One given plan, evaluated on its own rather than ranked: today's, or one that a user named.

    It has a cost even if it breaks a rule, since that rule was lifted for it.
    """

    name: str
    table: PlanTable  # with a single row
    broken_rules: tuple[str, ...]  # `DISTANCE_LIMIT`, `CAPACITIES`, and the names of any rules
    fingerprint: str  # of the network that it was priced on, which has no limit that it breaks

    @property
    def sites(self) -> Ints:
        return self.table.sites_of(0)


def name_after_sites(site_ids: Sequence[str]) -> str:
    """Return the name of a plan that a user gave only as a list of sites."""
    return ",".join(site_ids)


def join_tables(tables: Sequence[PlanTable]) -> PlanTable:
    """Return one table with the rows of all these, which share their scenarios and floors.

    A figure is kept only if every table has it, and only as many fresh scenarios as all have.
    """
    first = tables[0]
    fresh_count = min(table.fresh_costs.shape[1] for table in tables)
    shared_names = [
        name for name in first.figures if all(name in table.figures for table in tables)
    ]
    return replace(
        first,
        sites=_join_padded([table.sites for table in tables], NO_SITE),
        excess=np.concatenate([table.excess for table in tables]),
        means=_join_excesses([table.means for table in tables]),
        scores=_join_excesses([table.scores for table in tables]),
        fresh_costs=np.concatenate([table.fresh_costs[:, :fresh_count] for table in tables]),
        is_named=np.concatenate([table.is_named for table in tables]),
        is_found=np.concatenate([table.is_found for table in tables]),
        figures={
            name: _join_padded([table.figures[name] for table in tables], 0)
            for name in shared_names
        },
    )


def _join_excesses(columns: list[FloorAndExcess]) -> FloorAndExcess:
    return FloorAndExcess(columns[0].floor, np.concatenate([column.excess for column in columns]))


def _join_padded(arrays: list[NDArray[Any]], filler: int) -> NDArray[Any]:
    """Concatenate arrays along their first axis, after padding the other axes to one length."""
    row_shape = np.max([array.shape[1:] for array in arrays], axis=0)
    padded = []
    for array in arrays:
        shortfall = row_shape - array.shape[1:]
        if shortfall.any():
            widths = [(0, 0), *((0, missing) for missing in shortfall)]
            array = np.pad(array, widths, constant_values=filler)
        padded.append(array)
    return np.concatenate(padded)


def _as_plain_data(cell: Any) -> Any:
    if cell.dtype.names:
        return {field: _as_plain_data(cell[field]) for field in cell.dtype.names}
    if cell.dtype.kind == "f" and np.isnan(cell):
        return None
    return cell.item()
