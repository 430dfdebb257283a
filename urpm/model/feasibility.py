"""Who can be served at all, and why a number of sites may be too few."""

import numpy as np

from urpm.model.arrays import Ints
from urpm.model.connectivity import adjacency, part_numbers
from urpm.model.errors import InfeasibleError, InputError, count, list_some
from urpm.model.network import Links, Metric, Network, Pairs


def unreachable_clients(network: Network) -> list[str]:
    """The clients with demand that no site can serve."""
    way, needy = network.distance, network.demanding
    if isinstance(way, Metric):
        return []
    if isinstance(way, Pairs):
        lost = np.setdiff1d(needy, way.client)
    else:
        from scipy.sparse.csgraph import dijkstra

        hops = dijkstra(
            adjacency(*_arcs(way)).T, way.directed, np.unique(way.site_node), min_only=True
        )
        lost = needy[np.isinf(hops[way.client_node[needy]])]
    return [network.clients.ids[i] for i in lost]


def all_pairs_serve(network: Network) -> bool:
    """Whether it is plain that every site may serve every client."""
    way = network.distance
    if network.rules.max_distance is not None:
        return False
    if isinstance(way, Pairs):
        return len(way.client) == len(network.clients) * len(network.sites)
    if isinstance(way, Metric):
        return True
    part = part_numbers(*_arcs(way), directed=True)
    return len(np.unique(part[np.append(way.client_node, way.site_node)])) == 1


def require_in_range(network: Network, p: int) -> None:
    sites, existing = len(network.sites), len(network.existing)
    if not isinstance(p, int | np.integer):
        raise InputError(f"p is {p!r}. Give a whole number of sites, least or auto.")
    if not max(1, existing) <= p <= sites:
        counted = f", {existing} of them existing, which count toward p" if existing else ""
        where = f"{network.p_where}: " if p == network.p else ""
        raise InputError(
            f"{where}p = {p} is out of range: {network.name} has {count(sites, 'site')}{counted}. "
            f"Choose p from {max(1, existing)} to {sites}."
        )


def require_feasible(network: Network, p: int) -> None:
    """Refuse a p that is out of range, or that plainly cannot serve every client."""
    require_in_range(network, p)
    if network.rules.unserved_cost is not None:
        return
    existing = len(network.existing)
    if lost := unreachable_clients(network):
        raise InfeasibleError(
            f"No site can serve {count(len(lost), 'client')}: {list_some(lost, 10)}. "
            "Add a link, a distance or a site for each, or set its weight to 0."
        )
    if isinstance(network.distance, Metric):
        return
    client_part, site_part = _parts(network, network.distance)
    parts, first = np.unique(client_part[network.demanding], return_index=True)
    needed = existing + len(np.setdiff1d(parts, site_part[list(network.existing)]))
    if needed > p:
        names = [network.clients.ids[i] for i in np.sort(network.demanding[first])]
        raise InfeasibleError(
            f"The clients lie in {count(len(parts), 'separate part')} (around "
            f"{list_some(names)}), and "
            f"each part needs a site of its own. That takes at least {needed} sites"
            f"{', counting the existing ones' if existing else ''}, but p = {p}. "
            "Raise p, or connect the parts."
        )


def _parts(network: Network, way: Links | Pairs) -> tuple[Ints, Ints]:
    """The connected part that each client and each site lies in."""
    if isinstance(way, Links):
        part = part_numbers(*_arcs(way))
        return part[way.client_node], part[way.site_node]
    clients = len(network.clients)
    part = part_numbers(way.client, clients + way.site, clients + len(network.sites))
    return part[:clients], part[clients:]


def _arcs(links: Links) -> tuple[Ints, Ints, int]:
    """Return the arcs' tails and heads, and the number of nodes."""
    tail, head, _ = links.arcs()
    return tail, head, len(links.nodes)
