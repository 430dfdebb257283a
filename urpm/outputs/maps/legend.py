"""What a map's symbols mean."""

from typing import NamedTuple

from urpm.outputs.colours import GREY
from urpm.outputs.maps.label_placement import Lettering
from urpm.outputs.maps.scene import Scene, SiteMark
from urpm.results.changes import CLOSES, EXISTING, OPENS, STAYS, UNUSED

_SITES = {
    OPENS: ("circle", "Site to open"),
    STAYS: ("square", "Site to keep"),
    EXISTING: ("square", "Site to keep"),
    CLOSES: ("cross", "Site to close"),
    UNUSED: ("diamond", "Site not chosen"),
}


class Symbol(NamedTuple):
    shape: str
    meaning: str


def shape_of(site: SiteMark) -> str:
    return _SITES[site.status][0]


def symbols(scene: Scene) -> list[Symbol]:
    found = [Symbol(*_SITES[own.status]) for own in scene.sites if own.xy is not None]
    if scene.areas:
        found.append(Symbol("area", "Place, in its site's colour"))
    if scene.dots:
        found.append(Symbol("dot", f"Place, in its site's colour; sized by {scene.demand}"))
    if GREY in {own.colour for own in scene.dots} | {own.colour for own in scene.areas}:
        found.append(Symbol("unserved", "Unserved place"))
    for own in scene.spokes:
        part = Symbol("dotted", "Part of a place's demand")
        found.append(part if own.is_part else Symbol("line", "To its site"))
    return list(dict.fromkeys(found))


def tagged(scene: Scene) -> list[SiteMark]:
    """The open sites that the map alone may not explain."""
    return [
        own
        for own in scene.sites
        if own.tag and (own.tag != own.name or own.detail or own.xy is None)
    ]


def unexplained(scene: Scene, lettering: Lettering) -> list[SiteMark]:
    """Those of them that this lettering does not."""
    named = {own.name for own in lettering.labels}
    return [own for own in tagged(scene) if own.detail or own.name not in named]


def heading(scene: Scene) -> str:
    return "Where the sites are" if scene.plane.clients is None else "Who is served where"


def caveat(scene: Scene) -> str:
    plane = scene.plane
    if plane.is_schematic:
        return "The network has no coordinates, so this is a diagram and not to scale."
    if plane.clients is None:
        return "Only the sites have coordinates, so the places that they serve are not shown."
    return (
        "The sites have no coordinates, so only their colours show." if plane.sites is None else ""
    )
