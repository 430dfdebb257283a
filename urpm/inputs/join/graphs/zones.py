"""Zones: nodes where a route may start or end, but through which none may pass."""

from dataclasses import replace

import numpy as np

from urpm.model.arrays import Flags
from urpm.model.distributions.values import Values
from urpm.model.network import Links, Places


def without_through_routes(links: Links, is_zone: Flags) -> Links:
    """Links into a zone are led to a twin of it, which has its site and no way out.

    A link of length 0 from the zone to its twin lets the zone's own client reach that site.
    """
    zones, size = np.flatnonzero(is_zone), len(links.nodes)
    arrival = np.arange(size)
    arrival[zones] = size + np.arange(len(zones))
    two_way = (
        np.full(len(links.tail), not links.directed) if links.two_way is None else links.two_way
    )
    split = np.flatnonzero(two_way & (is_zone[links.tail] | is_zone[links.head]))
    two_way = np.append(two_way, np.zeros(len(split) + len(zones), bool))
    two_way[split] = False
    nothing = Values.constant(np.zeros(len(zones)))
    twins = links.nodes.take(zones)
    xy = None if links.nodes.xy is None else np.vstack([links.nodes.xy, links.nodes.xy[zones]])
    return replace(
        links,
        nodes=Places(links.nodes.ids + twins.ids, xy),
        tail=np.concatenate([links.tail, links.head[split], zones]),
        head=arrival[np.concatenate([links.head, links.tail[split], zones])],
        lengths=links.lengths.followed_by(links.lengths.take(split)).followed_by(nothing),
        directed=True,
        site_node=arrival[links.site_node],
        two_way=two_way if two_way.any() else None,
    )
