"""The words around a map: its title, what its symbols mean, and the sites behind its numbers."""

from typing import NamedTuple

import numpy as np

from urpm.outputs.colours import GREY
from urpm.outputs.maps.label_placement import LabelLayer
from urpm.outputs.maps.scene import SOURCE, Scene, SiteMark
from urpm.results.changes import CLOSES, EXISTING, OPENS, STAYS, UNUSED


class Symbol(NamedTuple):
    """One line of a legend. The report's CSS and the pictures both know each shape by its name."""

    shape: str
    meaning: str


_SYMBOL_BY_STATUS = {
    OPENS: Symbol("circle", "Site to open"),
    STAYS: Symbol("square", "Site to keep"),
    EXISTING: Symbol("square", "Site to keep"),
    CLOSES: Symbol("cross", "Site to close"),
    UNUSED: Symbol("diamond", "Site not chosen"),
    SOURCE: Symbol("triangle", "Source of goods"),
}


def shape_of(site: SiteMark) -> str:
    """Return the shape of a site's mark, which says what the plan does with the site."""
    return _SYMBOL_BY_STATUS[site.status].shape


def list_symbols(scene: Scene) -> list[Symbol]:
    """Return each symbol that the map uses, once: those of sites, of places and then of lines."""
    symbols = [_SYMBOL_BY_STATUS[site.status] for site in scene.sites if site.xy is not None]
    if scene.areas:
        symbols.append(Symbol("area", "Place, in its site's colour"))
    if scene.dots:
        symbols.append(Symbol("dot", f"Place, in its site's colour; sized by {scene.demand_unit}"))
    client_colours = {dot.colour for dot in scene.dots} | {area.colour for area in scene.areas}
    if GREY in client_colours:
        symbols.append(Symbol("unserved", "Unserved place"))
    for spokes in scene.spokes:
        if spokes.is_part:
            symbols.append(Symbol("dotted", "Part of a place's demand"))
        else:
            symbols.append(Symbol("line", "To its site"))
    if scene.supply_legs is not None:
        symbols.append(Symbol("dashed", "From its source to a site"))
    return list(dict.fromkeys(symbols))


def list_keyed_sites(scene: Scene) -> list[SiteMark]:
    """Return the open sites that a key under the map would list by their tags.

    A site needs no entry if it is on the map, its tag is its name, and it has no capacity.
    """
    return [
        site
        for site in scene.sites
        if site.tag and (site.tag != site.name or site.fullness or site.xy is None)
    ]


def needs_site_key(scene: Scene, layer: LabelLayer) -> bool:
    """Return whether that key says more than the names that this layer writes on the map."""
    written_names = {label.name for label in layer.labels}
    return any(site.fullness or site.name not in written_names for site in list_keyed_sites(scene))


def choose_title(scene: Scene) -> str:
    return "Where the sites are" if scene.plane.clients is None else "Who is served where"


def describe_caveat(scene: Scene) -> str:
    """Say what the map cannot show for want of coordinates, or return an empty text."""
    plane = scene.plane
    if plane.is_schematic:
        return "The network has no coordinates, so this is a diagram and not to scale."
    if plane.clients is None:
        return "Only the sites have coordinates, so the places that they serve are not shown."
    if plane.sites is None:
        return "The sites have no coordinates, so only their colours show."
    if plane.sources is not None and np.isnan(plane.sources).any():
        return "Some sources of goods are too far away to show."
    return ""
