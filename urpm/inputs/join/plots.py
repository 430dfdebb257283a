"""Let several sites share one id in a table of distances, as the sizes of one building do.

A *plot* is what the table has distances to. It is a site's `node`, or without one the site itself.
The table is joined to the plots as if they were the sites. Each site then takes its plot's pairs,
with the very same lengths, so that a length that varies is drawn once for them all.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.ids import Ids, first_of_each
from urpm.inputs.cells.matching import MOST_IDS_TO_SUGGEST
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.coordinates import borrow_coordinates
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Ints, places_in_runs
from urpm.model.errors import InputError, list_some, quote, suggest_nearest
from urpm.model.network import Pairs


def has_plots(sites: PlaceList | None) -> bool:
    """Tell whether the spec gives these sites a `node`."""
    return sites is not None and "node" in sites.columns


def plot_ids(sites: PlaceList) -> list[str]:
    """Return the id of each site's plot."""
    ids: Ids = sites.columns.get("node", sites.ids)
    return [ids.names[code] for code in ids.codes]


def refuse_plots_as_sites(key: str, ids: Ids, sites: PlaceList, site_index: IdIndex) -> None:
    """Refuse an id under `key` that is no site but the `node` of some, and name those sites."""
    if not has_plots(sites):
        return
    plot_of_site = np.array(plot_ids(sites), object)
    code = first_true(~site_index.knows(ids) & np.isin(ids.names, plot_of_site.tolist()))
    if code is None:
        return
    plot = ids.names[code]
    on_plot = [quote(sites.ids.names[site]) for site in np.flatnonzero(plot_of_site == plot)]
    raise InputError(
        f"{ids.where_first(code)}: {quote(plot)} is not a candidate site, but the `node` of "
        f"{list_some(on_plot)}. Under `{key}`, list the sites that you mean by their own ids."
    )


def plots_of(sites: PlaceList) -> PlaceList:
    """Return each plot once, in the order of the sites, with the coordinates of its first site."""
    if sites.unfiltered and has_plots(sites.unfiltered):
        sites = replace(sites, unfiltered=plots_of(sites.unfiltered))
    if not has_plots(sites):
        return sites
    nodes: Ids = sites.columns["node"]
    _, first_sites = first_of_each(nodes.codes, len(nodes.names))
    first_sites = np.sort(first_sites)
    names = [nodes.names[code] for code in nodes.codes[first_sites]]
    ids = Ids(names, np.arange(len(names)), nodes.take(first_sites).where, nodes.inline)
    return replace(sites.take(first_sites), ids=ids, columns={})


def spread_over_sites(
    raw: RawNetwork, clients: PlaceList, plots: PlaceList, pairs: Pairs
) -> tuple[PlaceList, Pairs]:
    """Return the sites of `raw`, sorted by id, and their pairs, given those of their `plots`."""
    assert raw.sites is not None
    _require_plots_in_table(raw, plots, pairs)
    sites = raw.sites.sorted()
    plot_of_id = {plot_id: plot for plot, plot_id in enumerate(plots.ids.names)}
    plot_of_site = np.array([plot_of_id[plot_id] for plot_id in plot_ids(sites)])
    if plots.xy is None and _are_at_clients(raw, clients, plots, pairs):
        plots = borrow_coordinates(raw, clients, plots)
    if sites.xy is None and plots.xy is not None:
        sites = replace(sites, xy=plots.xy[plot_of_site], system=plots.system)
    return sites, _pairs_of_sites(pairs, plot_of_site)


def _pairs_of_sites(plot_pairs: Pairs, plot_of_site: Ints) -> Pairs:
    sites_by_plot = np.argsort(plot_of_site, kind="stable")
    site_count = np.bincount(plot_of_site)
    first_of_plot = np.cumsum(site_count) - site_count
    plot_pair, place_on_plot = places_in_runs(site_count[plot_pairs.site])
    client = plot_pairs.client[plot_pair]
    site = sites_by_plot[first_of_plot[plot_pairs.site[plot_pair]] + place_on_plot]
    order = np.lexsort((site, client))
    return Pairs(client[order], site[order], plot_pairs.value[plot_pair[order]], plot_pairs.lengths)


def _are_at_clients(raw: RawNetwork, clients: PlaceList, plots: PlaceList, pairs: Pairs) -> bool:
    """Tell whether the table puts every plot at no distance from the client with its id."""
    client_of_plot = IdIndex(clients, "", raw.log).find(plots.ids)
    own_lengths = pairs.lengths.mean()[pairs.value[pairs.client == client_of_plot[pairs.site]]]
    return len(own_lengths) == len(plots) and not own_lengths.any()


def _require_plots_in_table(raw: RawNetwork, plots: PlaceList, pairs: Pairs) -> None:
    """Refuse a `node` that the table never names, which is likely to be misspelt."""
    assert raw.sites is not None and raw.distances is not None
    table = raw.distances
    is_named = np.bincount(pairs.site, minlength=len(plots)) > 0
    is_named |= np.isin(plots.ids.names, raw.sites.ids.names)  # a site with no `node` gets a note
    for ids in (table.tail, table.head):
        plot_of_id = IdIndex(plots, "", raw.log).find(ids)
        is_named[plot_of_id[plot_of_id != NOT_FOUND]] = True
    if is_named.all():
        return
    plot = int(is_named.argmin())
    name = plots.ids.names[plot]
    suggestion = suggest_nearest(name, table.head.names[:MOST_IDS_TO_SUGGEST])
    advice = f"{suggestion} Correct it, or add its distances.".lstrip()
    raise InputError(
        f"{plots.ids.where(plot)}: the `node` {quote(name)} is not in the distances of "
        f"{raw.source_of(table)}. {advice}"
    )
