"""The best plan on a map."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from urpm.model.arrays import Floats, Ints
from urpm.outputs.pictures.graph_layout import lay_out
from urpm.outputs.pictures.labels import Name
from urpm.outputs.pictures.site_bars import draw_site_bars
from urpm.outputs.pictures.style import COLOURS, FAINT, GREY, INK
from urpm.outputs.text.numbers import percent
from urpm.results.layout import Layout
from urpm.results.result import Result
from urpm.results.served import served
from urpm.results.site_use import SiteUse, site_use

_MOST_VECTORS = 12_000
"""A layer with more marks than this is stored as pixels, to keep the file small."""


def draw_plan(axes: Axes, result: Result) -> list[Name]:
    """Returns the names to place once the figure's layout is final."""
    layout, graph = result.cdfs.layout, result.cdfs.layout.graph
    is_located = layout.client_xy is not None and layout.site_xy is not None
    if graph is not None and (graph.xy is not None or not is_located):
        xy = lay_out(graph) if graph.xy is None else graph.xy
        streets = _broken_line(xy[graph.ends]) if graph.shapes is None else graph.shapes
        _lines(axes, streets, FAINT, 0.9 if len(graph.ends) < 300 else 0.4)
        if graph.xy is None or not is_located:
            return _draw_places(axes, result, xy[graph.client_node], xy[graph.site_node])
    if layout.client_xy is not None and layout.site_xy is not None:
        return _draw_places(axes, result, layout.client_xy, layout.site_xy)
    draw_site_bars(axes, result)
    return []


def _draw_places(axes: Axes, result: Result, clients: Floats, sites: Floats) -> list[Name]:
    layout, plan, serving = result.cdfs.layout, result.cdfs.sites(0), result.cdfs.assignment[0]
    colour = np.full(len(sites) + 1, GREY)  # the last is that of -1, an unserved client
    colour[plan] = _colours(sites[plan])
    needy = np.flatnonzero(layout.demand > 0)
    needy = needy[np.argsort(-layout.demand[needy], kind="stable")]
    if not axes.lines and len(needy) <= 600:  # where there are no streets to show the way
        for own in COLOURS:
            alike = needy[colour[serving[needy]] == own]
            ends = np.stack([clients[alike], sites[serving[alike]]], axis=1)
            _lines(axes, _broken_line(ends), own, 0.5, 0.35)
    client, site, part, _ = served(result.cdfs, 0)
    for i, j in zip(client[part < 1], site[part < 1], strict=True):
        axes.plot(
            *np.array([clients[i], sites[j]]).T, color=colour[j], linewidth=1.2, linestyle=":"
        )
    share = layout.demand[needy] / layout.demand.max(initial=1e-300)
    largest = min(380, 14_000 / max(1.0, float(share.sum())) / (1 + (len(needy) > 150)))
    sizes, fill = np.maximum(largest * share, 2.5), colour[serving[needy]].tolist()
    many = len(needy) > _MOST_VECTORS
    xy = clients[needy]
    _dots(axes, xy, s=sizes, c=fill, alpha=0.75, linewidths=0, zorder=3, rasterized=many)
    keys = [_key("o", "Client (size: demand; colour: site)", COLOURS[4], "none")]
    if (serving[needy] < 0).any():
        keys.append(_key("o", "Unserved client", GREY, "none"))
    if (part < 1).any():
        keys.append(Line2D([], [], linestyle=":", color=INK, label="Part of a split client"))
    unused, new = np.setdiff1d(np.arange(len(sites)), plan), np.setdiff1d(plan, layout.existing)
    size = 110 if len(plan) <= 30 else max(12, 3000 / len(plan))
    marks = (new, "^", "Site to open"), (layout.existing, "s", "Existing site")
    for chosen, marker, name in marks:
        if len(chosen):
            fill = colour[chosen].tolist()
            edge = {"edgecolors": INK, "linewidths": min(1.3, size / 40)}
            _dots(axes, sites[chosen], s=size, c=fill, marker=marker, zorder=6, **edge)
            keys.append(_key(marker, name, "white", INK))
    if len(unused) and len(sites) < max(len(clients), 40):  # else every place would bear a mark
        size = 14 if len(unused) < 60 else 5
        _dots(axes, sites[unused], s=size, c=INK, marker="x", linewidths=size / 16, zorder=4)
        keys.append(_key("x", "Unused site", INK, INK))
    elif len(unused):
        keys[0].set_label("Client or unused site (size: demand)")
    _frame(axes, layout, clients)
    spacing: dict[str, Any] = {"ncols": 2, "columnspacing": 1, "handletextpad": 0.2}
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), **spacing)
    return _names(layout, plan, unused, clients, sites, site_use(result.cdfs))


def _names(
    layout: Layout,
    plan: Ints,
    unused: Ints,
    clients: Floats,
    sites: Floats,
    use: dict[int, SiteUse],
) -> list[Name]:
    names = (
        [Name(layout.site_labels[j], sites[j], True, _fullness(use.get(j))) for j in plan]
        if len(plan) <= 40
        else []
    )
    if len(sites) <= 20 and len(clients) <= 100:
        names += [Name(layout.site_labels[j], sites[j], False) for j in unused]
    if len(clients) <= 25:
        shown = {(name.text, *name.xy) for name in names}
        places = zip(layout.client_labels, clients, strict=True)
        names += [Name(text, xy, False) for text, xy in places if (text, *xy) not in shown]
    return names


def _fullness(use: SiteUse | None) -> str:
    if use is None or use.share is None:
        return ""
    risk = f", {percent(use.overload_chance)} overload" if use.overload_chance else ""
    return f"{percent(use.share)} full{risk}"


def _frame(axes: Axes, layout: Layout, clients: Floats) -> None:
    """A degree of longitude shrinks with the cosine of the latitude."""
    has_nodes = layout.graph is not None and layout.graph.xy is not None
    is_true = has_nodes or (layout.client_xy is not None and layout.site_xy is not None)
    squeeze = (
        math.cos(math.radians(np.mean(clients[:, 1]))) if layout.geographic and is_true else 1.0
    )
    axes.set_aspect(1 / max(squeeze, 0.05), adjustable="datalim")
    axes.set_title("Who is served where" + ("" if is_true else " (schematic)"))
    axes.margins(0.06)
    axes.set_axis_off()


def _dots(axes: Axes, xy: Floats, **looks: Any) -> None:
    axes.scatter(xy[:, 0], xy[:, 1], **looks)


def _broken_line(ends: Floats) -> Floats:
    """Segments as one line with gaps, which is far smaller to store than many."""
    return np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)


def _lines(axes: Axes, points: Floats, colour: str, width: float, alpha: float = 1.0) -> None:
    many = len(points) > 3 * _MOST_VECTORS
    axes.plot(*points.T, color=colour, linewidth=width, alpha=alpha, rasterized=many)


def _colours(sites: Floats) -> list[str]:
    """Colours must repeat, so each site takes the one whose nearest use is furthest away."""
    if len(sites) <= len(COLOURS):
        return list(COLOURS[: len(sites)])
    chosen = np.full(len(sites), -1)
    for j, near in enumerate(KDTree(sites).query(sites, min(len(sites), 30))[1]):
        used = chosen[near].tolist()
        chosen[j] = np.argmax([[*used, colour].index(colour) for colour in range(len(COLOURS))])
    return [COLOURS[c] for c in chosen]


def _key(marker: str, name: str, face: str, edge: str) -> Any:
    return Line2D([], [], linestyle="", marker=marker, mfc=face, mec=edge, label=name)
