"""Quick checks of who can be served at all, and of whether p sites can be enough.

They look only at which links and pairs exist, and never at a length. A *part* is a set of clients
and sites that no link or pair joins to the rest, so each part with demand needs a site of its own.
"""

import numpy as np

from urpm.model.arrays import Ints
from urpm.model.connectivity import adjacency, part_numbers
from urpm.model.errors import InfeasibleError, InputError, count, list_some
from urpm.model.network import Links, Metric, Network, Pairs

_CLIENTS_NAMED = 10  # in a message; the others are only counted


def unreachable_clients(network: Network) -> list[str]:
    """Return the ids of the clients with demand that no site can serve."""
    distance = network.distance
    clients = network.demanding
    if isinstance(distance, Metric):
        return []
    if isinstance(distance, Pairs):
        unreachable = np.setdiff1d(clients, distance.client)
    else:
        from scipy.sparse.csgraph import dijkstra

        reversed_arcs = adjacency(*_arcs(distance)).T
        site_nodes = np.unique(distance.site_node)
        hops_to_a_site = dijkstra(reversed_arcs, distance.directed, site_nodes, min_only=True)
        unreachable = clients[np.isinf(hops_to_a_site[distance.client_node[clients]])]
    return [network.clients.ids[client] for client in unreachable]


def all_pairs_serve(network: Network) -> bool:
    """Return True if every site can certainly serve every client, and False if that is in doubt."""
    distance = network.distance
    if network.rules.max_distance is not None:
        return False
    if isinstance(distance, Pairs):
        return len(distance.client) == len(network.clients) * len(network.sites)
    if isinstance(distance, Metric):
        return True
    node_part = part_numbers(*_arcs(distance), directed=True)
    place_nodes = np.append(distance.client_node, distance.site_node)
    return len(np.unique(node_part[place_nodes])) == 1


def require_in_range(network: Network, p: int) -> None:
    """Refuse a p that is not a whole number from the existing sites (or 1) to all the sites."""
    if not isinstance(p, int | np.integer):
        raise InputError(f"p is {p!r}. Give a whole number of sites, least or auto.")
    existing = len(network.existing)
    fewest = max(1, existing)
    most = len(network.sites)
    if not fewest <= p <= most:
        counted = f", {existing} of them existing, which count toward p" if existing else ""
        where = f"{network.p_where}: " if p == network.p else ""
        noun = "place" if network.sites_anywhere else "site"  # more sites than places are no use
        raise InputError(
            f"{where}p = {p} is out of range: {network.name} has {count(most, noun)}{counted}. "
            f"Choose p from {fewest} to {most}."
        )


def require_feasible(network: Network, p: int) -> None:
    """Refuse a p that is out of range, or with which some client plainly cannot be served.

    Passing proves nothing: the solver may still find that no plan serves everyone.
    """
    require_in_range(network, p)
    if network.rules.unserved_cost is not None:
        return
    unreachable = unreachable_clients(network)
    if unreachable:
        raise InfeasibleError(
            f"No site can serve {count(len(unreachable), 'client')}: "
            f"{list_some(unreachable, _CLIENTS_NAMED)}. "
            "Add a link, a distance or a site for each, or set its weight to 0."
        )
    if not isinstance(network.distance, Metric):
        _require_a_site_for_each_part(network, network.distance, p)


def _require_a_site_for_each_part(network: Network, distance: Links | Pairs, p: int) -> None:
    client_part, site_part = _parts(network, distance)
    parts, first_clients = np.unique(client_part[network.demanding], return_index=True)
    parts_without_a_site = np.setdiff1d(parts, site_part[list(network.existing)])
    sites_needed = len(network.existing) + len(parts_without_a_site)
    if sites_needed <= p:
        return
    names = [network.clients.ids[client] for client in np.sort(network.demanding[first_clients])]
    raise InfeasibleError(
        f"The clients lie in {count(len(parts), 'separate part')} (around {list_some(names)}), and "
        f"each part needs a site of its own. That takes at least {sites_needed} sites"
        f"{', counting the existing ones' if network.existing else ''}, but p = {p}. "
        "Raise p, or connect the parts."
    )


def _parts(network: Network, distance: Links | Pairs) -> tuple[Ints, Ints]:
    """Return the number of the part that each client lies in, and that each site lies in."""
    if isinstance(distance, Links):
        node_part = part_numbers(*_arcs(distance))
        return node_part[distance.client_node], node_part[distance.site_node]
    # A table is a graph whose nodes are the clients and then the sites, and whose links are pairs.
    client_count = len(network.clients)
    node_count = client_count + len(network.sites)
    node_part = part_numbers(distance.client, client_count + distance.site, node_count)
    return node_part[:client_count], node_part[client_count:]


def _arcs(links: Links) -> tuple[Ints, Ints, int]:
    """Return the arcs' tails and heads, and the number of nodes."""
    tail, head, _ = links.arcs()
    return tail, head, len(links.nodes)
