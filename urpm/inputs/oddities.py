"""Things that are valid to read but probably not what was meant."""

import re
from dataclasses import replace

import numpy as np

from urpm.inputs.draft import Draft, Listing
from urpm.inputs.journal import Journal
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, count, quote, some
from urpm.model.network import Network, Pairs

_SWAPPED = "Longitude and latitude may be swapped, or these are x and y."


def check_values(draft: Draft, network: Network) -> None:
    for noun, values in (("weight", network.weights), ("length", network.distance.lengths)):
        for group in values.groups:
            lost = group.family.clipped(group.params) if group.family.clipped else np.zeros(1)
            if lost.max() > 1e-3:
                worst = ", ".join(f"{number:g}" for number in group.params[:, lost.argmax()])
                draft.journal.note(
                    f"{draft.name}: {count(int((lost > 1e-3).sum()), noun)} can fall below zero "
                    "and "
                    f"will be clipped at 0: {group.name}({worst}) has {lost.max():.1%} of its mass "
                    "there. A bounded or lognormal distribution avoids this."
                )
    if isinstance(network.distance, Pairs):
        idle = np.setdiff1d(np.arange(len(network.sites)), network.distance.site)
        if len(idle):
            names = some([network.sites.ids[j] for j in idle])
            draft.journal.note(
                f"{draft.name}: no distance leads to {names}, so nobody can be served there."
            )
    if not len(network.demanding):
        draft.journal.note(f"{draft.name}: every weight is 0, so every plan costs nothing.")


def check_sentinel(journal: Journal, file: str, numbers: Floats) -> None:
    """Note a largest value that looks like a code for 'no route'."""
    finite = numbers[np.isfinite(numbers)]
    top = finite.max(initial=0.0)
    below = finite[finite < top].max(initial=0.0)
    nines = re.fullmatch(r"9{3,}(\.9+)?", f"{top:.15g}") and top > 1.2 * below
    if nines or (top >= 1000 and top > 100 * below > 0):
        journal.note(
            f"{file}: the length {top:.15g} appears {count(int((finite == top).sum()), 'time')}, "
            f"and the next largest is {below:g}. It was used as a real length. If it means "
            f"'no route', add `unreachable: {top:.15g}` to this table in the spec."
        )


def check_coordinates(
    draft: Draft, clients: Listing, sites: Listing
) -> tuple[Listing, Listing, bool]:
    """The places with whatever coordinates can be trusted, and whether those are in degrees.

    A fault is an error where distance depends on it, and otherwise a note.
    """

    def fault(message: str, outcome: str) -> None:
        if draft.metric:
            raise InputError(message)
        draft.journal.note(f"{message} {outcome}")

    def complete(listing: Listing) -> Listing:
        if listing.xy is None and not draft.metric:
            return listing
        gaps = [0] if listing.xy is None else np.flatnonzero(np.isnan(listing.xy).any(axis=1))
        for row in gaps[:1]:
            name = quote(listing.ids.names[row])
            fault(
                f"{listing.ids.where(row)}: {name} has no coordinates. Give x and y, or lon and "
                "lat.",
                "Until then, maps leave out all the coordinates of this list.",
            )
            return replace(listing, xy=None)
        return listing

    clients, sites = complete(clients), complete(sites)
    if clients.xy is not None and sites.xy is not None and clients.geographic != sites.geographic:
        fault(
            f"{draft.name}: one of `vertices` and `sites` has lon and lat, and the other has x and "
            "y. Use one kind for both.",
            "Until then, maps leave out the sites' coordinates.",
        )
        sites = replace(sites, xy=None)
    located = [(own, own.xy) for own in (clients, sites) if own.xy is not None]
    geographic = bool(located) and (located[0][0].geographic or draft.metric == "haversine")
    for listing, xy in located * geographic:
        for row in np.flatnonzero((abs(xy) > (180, 90)).any(axis=1))[:1]:
            fault(
                f"{listing.ids.where(row)}: longitude {xy[row, 0]:g}, latitude {xy[row, 1]:g} "
                f"is not on the globe. {_SWAPPED}",
                "They are treated as plain x and y.",
            )
            return clients, sites, False
    if geographic and len(located) == 2:
        here, there = (np.median(xy, axis=0) for _, xy in located)
        if np.hypot(*(here - there)) > max(2.0, 5 * np.hypot(*(here - there[::-1]))):
            draft.journal.note(
                f"{draft.name}: the sites lie far from the clients, but not if longitude and "
                "latitude change places. They look swapped in one of the two lists."
            )
    if geographic and draft.metric not in (None, "haversine", "GEO"):
        draft.journal.note(
            f"{draft.name}: `metric: {draft.metric}` treats degrees as flat. "
            "Use `metric: haversine` for kilometres."
        )
    return clients, sites, geographic
