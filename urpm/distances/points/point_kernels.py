"""Kernels that measure straight lines from the clients of one district to the sites.

A *district* is some clients that lie close together. Their `points` are [axis, client] in three
dimensions, and come in *boxes* of neighbours: box b is `box_starts[b]:box_starts[b + 1]`. Each
kernel first drops the sites that are too far from the district, and then those too far from a box.

A line's *measure* is its length along the axes under `manhattan`. Otherwise it is the square of its
length, which needs no root. A radius is always a length.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, kernel, no_alloc
from urpm.distances.rules.charges import Charges
from urpm.model.arrays import Floats, Ints
from urpm.model.metrics import DistanceLowerBound

_FEW_SITES = 4  # measuring to this many is quicker than asking which of them are near
_FRACTION_BITS = 52  # of a float
_PRICED_OCTAVES = 16  # a distance that is halved more often than this is priced as if it were 0
_MOST_CELL_BITS = (
    12  # which price a distance at most 0.025% short, and whole ones up to 8,192 exactly
)
_MOST_PRICES = 2**20  # cells × terms


class Prices(NamedTuple):
    """A table of what a journey costs at least, and what each site adds for a unit of demand.

    Distances are put into *cells* by their leading bits, and are priced at the start of their cell.
    """

    by_cell: Floats  # [term, cell] the first cell starts at 0, and the last has no end
    dropped_bits: int
    first_bits: int  # the leading bits of the distances in the first cell, or of its greatest
    by_site: Floats

    @classmethod
    def up_to(cls, longest: float, charges: Charges, site_costs: Floats) -> "Prices":
        """Return the table of the terms of some charges, for distances up to `longest`."""
        cells_per_octave = _MOST_PRICES // (_PRICED_OCTAVES * len(charges.functions))
        cell_bits = min(max(cells_per_octave.bit_length() - 1, 0), _MOST_CELL_BITS)
        dropped_bits = _FRACTION_BITS - cell_bits
        last_bits = int(np.float64(longest).view(np.int64)) >> dropped_bits
        first_bits = max(last_bits - (_PRICED_OCTAVES << cell_bits), 0)
        starts = (np.arange(first_bits, last_bits + 1, dtype=np.int64) << dropped_bits).view(float)
        starts[0] = 0.0
        return cls(
            np.ascontiguousarray(charges.terms_at(starts).T), dropped_bits, first_bits, site_costs
        )


class Payers(NamedTuple):
    """What the clients of a district pay."""

    term_weights: Floats  # [client, term]
    demand: Floats
    multiplier: Floats  # what each pays now


class Sites(NamedTuple):
    """Some of the sites that a kernel was given."""

    points: Floats  # as [axis, site]
    number: Ints  # of each, among all that the kernel was given


@no_alloc
def _measure_from_box(
    low: Floats, high: Floats, points: Floats, manhattan: bool, measures: Floats
) -> None:
    """Fill `measures` from the nearest point of the box between two corners to each of `points`.

    With the corners exchanged, it measures from the farthest point of the box instead.
    """
    x = points[0]
    y = points[1]
    z = points[2]
    low_x = low[0]
    low_y = low[1]
    low_z = low[2]
    high_x = high[0]
    high_y = high[1]
    high_z = high[2]
    for k in range(len(x)):
        dx = max(low_x - x[k], x[k] - high_x, 0.0)
        dy = max(low_y - y[k], y[k] - high_y, 0.0)
        dz = max(low_z - z[k], z[k] - high_z, 0.0)
        measures[k] = dx + dy if manhattan else dx * dx + dy * dy + dz * dz


@inner
def _sites_near(
    points: Floats, radius: Floats, first: int, end: int, sites: Sites, manhattan: bool
) -> Sites:
    """Return the sites that may lie within the radius of one of the clients `first:end`.

    If `radius` is empty, return instead the sites that may be the nearest to one of them.
    """
    low = np.empty(3)
    high = np.empty(3)
    for axis in range(3):
        low[axis] = np.inf
        high[axis] = -np.inf
        for client in range(first, end):
            low[axis] = min(low[axis], points[axis, client])
            high[axis] = max(high[axis], points[axis, client])

    measures = np.empty(len(sites.number))
    if len(radius):
        most_measure = -1.0
        for client in range(first, end):
            line = radius[client]
            most_measure = max(most_measure, line if manhattan else line * line)
    else:  # no client is farther from its nearest site than the box's far corner is from any site
        most_measure = np.inf
        _measure_from_box(high, low, sites.points, manhattan, measures)
        for k in range(len(measures)):
            most_measure = min(most_measure, measures[k])

    _measure_from_box(low, high, sites.points, manhattan, measures)
    near_count = 0
    for k in range(len(measures)):
        near_count += measures[k] <= most_measure
    near = Sites(np.empty((3, near_count)), np.empty(near_count, np.uint32))
    filled = 0
    for k in range(len(measures)):
        if measures[k] <= most_measure:
            near.number[filled] = sites.number[k]
            for axis in range(3):
                near.points[axis, filled] = sites.points[axis, k]
            filled += 1
    return near


@no_alloc
def _measure_from_client(
    points: Floats, client: int, sites: Sites, manhattan: bool, measures: Floats
) -> None:
    """Fill the start of `measures` with the measure from one client to each of the sites."""
    x = sites.points[0]
    y = sites.points[1]
    z = sites.points[2]
    client_x = points[0, client]
    client_y = points[1, client]
    client_z = points[2, client]
    if manhattan:
        for k in range(len(x)):
            measures[k] = abs(x[k] - client_x) + abs(y[k] - client_y)
    else:
        for k in range(len(x)):
            measures[k] = (x[k] - client_x) ** 2 + (y[k] - client_y) ** 2 + (z[k] - client_z) ** 2


@kernel
def closest(points: Floats, box_starts: Ints, sites: Sites, manhattan: bool) -> tuple[Floats, Ints]:
    """Return the measure from each client to its nearest site, and that site (first in a tie)."""
    client_count = box_starts[-1]
    least_measure = np.empty(client_count)
    nearest_site = np.empty(client_count, np.uint32)
    no_radius = np.empty(0)
    district_sites = _sites_near(points, no_radius, box_starts[0], client_count, sites, manhattan)
    measures = np.empty(len(district_sites.number))
    for box in range(len(box_starts) - 1):
        first = box_starts[box]
        end = box_starts[box + 1]
        box_sites = district_sites
        if len(district_sites.number) > _FEW_SITES:
            box_sites = _sites_near(points, no_radius, first, end, district_sites, manhattan)
        for client in range(first, end):
            _measure_from_client(points, client, box_sites, manhattan, measures)
            best = 0
            for k in range(len(box_sites.number)):
                best = k if measures[k] < measures[best] else best
            least_measure[client] = measures[best]
            nearest_site[client] = box_sites.number[best]
    return least_measure, nearest_site


@kernel
def pairs_near(
    points: Floats, box_starts: Ints, sites: Sites, manhattan: bool, radius: Floats, capacity: int
) -> tuple[Ints, Ints, Floats, int]:
    """Return the client, site and measure of each pair within the client's radius, and their count.

    Only the first `count` entries of the arrays are pairs. If the count is above `capacity`, the
    arrays are incomplete, and the caller must ask again with that much.
    """
    district_sites = _sites_near(points, radius, box_starts[0], box_starts[-1], sites, manhattan)
    measures = np.empty(len(district_sites.number))
    size = capacity + len(district_sites.number) + 1  # one client's sites may run past the capacity
    pair_client = np.empty(size, np.uint32)
    pair_site = np.empty(size, np.uint32)
    pair_measure = np.empty(size)
    count = 0
    for box in range(len(box_starts) - 1):
        first = box_starts[box]
        end = box_starts[box + 1]
        box_sites = _sites_near(points, radius, first, end, district_sites, manhattan)
        site_number = box_sites.number
        for client in range(first, end):
            most_measure = radius[client] if manhattan else radius[client] * radius[client]
            _measure_from_client(points, client, box_sites, manhattan, measures)
            if count > capacity:
                for k in range(len(site_number)):
                    count += measures[k] <= most_measure
                continue
            for k in range(len(site_number)):  # writing first and counting after needs no branch
                slot = np.uint32(count)
                pair_client[slot] = client
                pair_site[slot] = site_number[k]
                pair_measure[slot] = measures[k]
                count += measures[k] <= most_measure
    return pair_client, pair_site, pair_measure, count


@kernel
def savings(
    points: Floats,
    box_starts: Ints,
    sites: Sites,
    manhattan: bool,
    radius: Floats,
    metric: DistanceLowerBound,
    weights: Floats,
    multiplier: Floats,
) -> tuple[Ints, Floats]:
    """Return the sites that are near the district, and at least what each would save its clients.

    A client's `multiplier` is what it pays now. A site saves it that less its weight × distance, if
    the difference is above 0 and the site is within the client's radius.
    """
    saved_by_site = np.zeros(len(sites.number))
    district_sites = _sites_near(points, radius, box_starts[0], box_starts[-1], sites, manhattan)
    measures = np.empty(len(district_sites.number))
    for box in range(len(box_starts) - 1):
        first = box_starts[box]
        end = box_starts[box + 1]
        box_sites = _sites_near(points, radius, first, end, district_sites, manhattan)
        saved_in_box = np.zeros(len(box_sites.number))
        for client in range(first, end):
            most_measure = radius[client] if manhattan else radius[client] * radius[client]
            weight = weights[client]
            client_multiplier = multiplier[client]
            _measure_from_client(points, client, box_sites, manhattan, measures)
            for k in range(len(saved_in_box)):
                measure = measures[k]
                saving = client_multiplier - weight * _least_distance(measure, manhattan, metric)
                saved_in_box[k] += saving if (saving > 0.0) & (measure <= most_measure) else 0.0
        for k in range(len(saved_in_box)):
            saved_by_site[box_sites.number[k]] += saved_in_box[k]
    return district_sites.number, _at_sites(saved_by_site, district_sites.number)


@kernel
def priced_savings(
    points: Floats,
    box_starts: Ints,
    sites: Sites,
    manhattan: bool,
    radius: Floats,
    metric: DistanceLowerBound,
    prices: Prices,
    payers: Payers,
) -> tuple[Ints, Floats]:
    """Return what `savings` does, for clients who pay by a table of prices."""
    saved_by_site = np.zeros(len(sites.number))
    district_sites = _sites_near(points, radius, box_starts[0], box_starts[-1], sites, manhattan)
    measures = np.empty(len(district_sites.number))
    cells = np.empty(len(measures), np.uint32)
    saving = np.empty(len(measures))
    last_cell = prices.by_cell.shape[1] - 1
    for box in range(len(box_starts) - 1):
        first = box_starts[box]
        end = box_starts[box + 1]
        box_sites = _sites_near(points, radius, first, end, district_sites, manhattan)
        site_cost = _at_sites(prices.by_site, box_sites.number)
        saved_in_box = np.zeros(len(site_cost))
        for client in range(first, end):
            most_measure = radius[client] if manhattan else radius[client] * radius[client]
            demand = payers.demand[client]
            multiplier = payers.multiplier[client]
            _measure_from_client(points, client, box_sites, manhattan, measures)
            for k in range(len(site_cost)):
                distance = _least_distance(measures[k], manhattan, metric)
                bits = int(np.float64(distance).view(np.int64))
                cell = (bits >> prices.dropped_bits) - prices.first_bits
                cells[k] = min(max(cell, 0), last_cell)
                saving[k] = multiplier - demand * site_cost[k]
            for term in range(len(prices.by_cell)):
                weight = payers.term_weights[client, term]
                price = prices.by_cell[term]
                for k in range(len(site_cost)):
                    saving[k] -= weight * price[cells[k]]
            for k in range(len(site_cost)):
                is_saved = (saving[k] > 0.0) & (measures[k] <= most_measure)
                saved_in_box[k] += saving[k] if is_saved else 0.0
        for k in range(len(saved_in_box)):
            saved_by_site[box_sites.number[k]] += saved_in_box[k]
    return district_sites.number, _at_sites(saved_by_site, district_sites.number)


@inlined
def _least_distance(measure: float, manhattan: bool, metric: DistanceLowerBound) -> float:
    """Return the distance along a line of this measure, or a hair less."""
    scale, is_arc, rounding = metric
    line = measure if manhattan else np.sqrt(measure)
    if is_arc:  # the first terms of the series of 2·arcsin(line / 2), all positive
        line *= 1.0 + measure * (1 / 24 + measure * (3 / 640))
    distance: float = scale * line if rounding < 0.0 else np.floor(scale * line + rounding)
    return distance


@inner
def _at_sites(by_site: Floats, sites: Ints) -> Floats:
    taken = np.empty(len(sites))
    for k in range(len(sites)):
        taken[k] = by_site[sites[k]]
    return taken
