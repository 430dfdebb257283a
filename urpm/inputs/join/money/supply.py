"""Find each site's cheapest source of supply, and what the leg from there costs.

A *leg* runs from a source to a site, whichever way the clients' journeys run, with every length at
its mean. Its cost never falls as it gets longer, so the nearest source is a cheapest one.
"""

import numpy as np

from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.joined_places import JoinedPlaces
from urpm.inputs.join.money.distance_range import DistanceRange
from urpm.inputs.join.money.sources import Legs, legs_between_points, legs_on_graph
from urpm.inputs.join.money.table_legs import legs_in_table
from urpm.inputs.join.money.tariff import checked_tariff, expected_costs
from urpm.inputs.join.raw_network import GivenSupply, RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, count, list_some, quote
from urpm.model.network import Metric, Pairs
from urpm.model.site_costs import Supply


def supply_of_sites(raw: RawNetwork, supply: GivenSupply, joined: JoinedPlaces) -> Supply:
    """Return the leg to each site from its nearest source. Of equally near ones, the first wins."""
    sources = supply.sources.sorted()
    sites = joined.sites
    legs = _measure_legs(raw, sources, joined)
    nearest = np.zeros(len(sites), int)
    distance = np.full(len(sites), np.inf)
    longest = 0.0
    for source, lengths in enumerate(legs.lengths):
        has_leg = np.isfinite(lengths)
        if not has_leg.any():
            raise InputError(
                f"{sources.describe(source)} is a source of `supply`, but no route leads from it "
                f"to any site. {legs.remedy}, or remove the source."
            )
        nearest[lengths < distance] = source
        distance = np.minimum(distance, lengths)
        longest = max(longest, float(lengths[has_leg].max()))
    _require_all_supplied(supply, sites, distance, legs.remedy)

    leg_range = DistanceRange(float(distance.min()), longest)
    tariff = checked_tariff(supply.cost, leg_range, "The legs of `supply` are {} long")
    if supply.cost.belief_names:
        raw.log.note(
            f"{supply.where}: a leg of `supply` has one cost in all scenarios, so its cost is "
            f"averaged over {list_some(supply.cost.belief_names)}. To choose another figure, give "
            "`supply` a `cost` without beliefs."
        )
    names = sources.columns.get("name", sources.ids.names)
    return Supply(
        sources=tuple(name or id_ for name, id_ in zip(names, sources.ids.names, strict=True)),
        source_xy=legs.source_xy,
        source=nearest,
        distance=distance,
        cost=expected_costs(tariff, distance),
        formula=tariff.text,
    )


def _measure_legs(raw: RawNetwork, sources: PlaceList, joined: JoinedPlaces) -> Legs:
    if isinstance(joined.distance, Metric):
        return legs_between_points(raw, sources, joined, joined.distance)
    if isinstance(joined.distance, Pairs):
        return legs_in_table(raw, sources, joined, joined.distance)
    assert joined.graph is not None
    return legs_on_graph(raw, sources, joined, joined.graph)


def _require_all_supplied(
    supply: GivenSupply, sites: PlaceList, distance: Floats, remedy: str
) -> None:
    is_cut_off = np.isinf(distance)
    site = first_true(is_cut_off)
    if site is not None:
        raise InputError(
            f"{supply.where}: no source of `supply` has a route to the site "
            f"{quote(sites.ids.names[site])} ({count(int(is_cut_off.sum()), 'site')} like this). "
            f"{remedy}, or leave the site out."
        )
