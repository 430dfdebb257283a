"""Say which way round a matrix was read, and note what may have been misread in it.

These checks come after the join, since only that settles whether the rows are clients or sites.
"""

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.join.checks.summaries import find_summaries
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Floats
from urpm.model.errors import quote


def review_matrix(raw: RawNetwork, clients: PlaceList, sites: PlaceList) -> None:
    """Log how the spec's matrix was read, if it has one. `clients` and `sites` are as joined."""
    table = raw.distances
    if not table or not table.is_matrix or not table.file:
        return
    has_clients_as_tails = table.oriented or not _fits_better_turned(raw, table, clients, sites)
    has_clients_as_rows = has_clients_as_tails == table.head.any_case  # which only headers have
    _log_direction(raw, table, has_clients_as_rows=has_clients_as_rows)
    is_turned_twice = raw.from_site and table.oriented and has_clients_as_rows
    if raw.vertices and raw.sites and not is_turned_twice:
        return  # no check below needs the grid, which is as large as the matrix
    grid = _as_grid(table)
    if is_turned_twice:
        _note_turned_twice(raw, table, grid)
    by_client = grid if has_clients_as_tails else grid.T
    client_ids = table.tail if has_clients_as_tails else table.head
    site_ids = table.head if has_clients_as_tails else table.tail
    if not raw.sites:
        _note_summaries(raw, table, by_client, site_ids, "sites")
    if not raw.vertices:
        _note_summaries(raw, table, by_client.T, client_ids, "vertices")


def _fits_better_turned(
    raw: RawNetwork, table: Connections, clients: PlaceList, sites: PlaceList
) -> bool:
    """Tell whether more places are found with the heads as the clients, as the join then has it."""

    def count_found(places: PlaceList, ids: Ids) -> int:
        return int((IdIndex(places, "", raw.log).find(ids) != NOT_FOUND).sum())

    as_given = count_found(clients, table.tail) + count_found(sites, table.head)
    return count_found(clients, table.head) + count_found(sites, table.tail) > as_given


def _as_grid(table: Connections) -> Floats:
    """Return the mean lengths as [tail, head], with NaN where there is none."""
    grid = np.full((len(table.tail.names), len(table.head.names)), np.nan)
    grid[table.tail.codes[table.rows], table.head.codes[table.rows]] = table.lengths.mean()
    return grid


def _log_direction(raw: RawNetwork, table: Connections, *, has_clients_as_rows: bool) -> None:
    """Add what the rows and columns are to the fact that says how the matrix's file was read."""
    rows, columns = ("clients", "sites") if has_clients_as_rows else ("sites", "clients")
    facts = raw.log.facts
    for position, fact in enumerate(facts):
        if fact.startswith(f"distances: {table.file}: "):
            facts[position] = f"{fact}; rows are {rows}, columns are {columns}"


def _note_summaries(
    raw: RawNetwork, table: Connections, grid: Floats, ids: Ids, section: str
) -> None:
    """Note those of the `ids` whose lengths only summarise the others'.

    They head the grid's columns, and count as places because the spec lacks the `section`.
    """
    kinds = find_summaries(grid, ids.names)
    if not kinds:
        return
    line = "column" if ids.any_case else "row"
    place = "site" if section == "sites" else "client"
    findings = [f"{quote(ids.names[column])} is the {kind}" for column, kind in kinds.items()]
    listed = ", ".join(as_spec_text(ids.names[column]) for column in kinds)
    raw.log.note(
        f"{table.file}: every {line} was taken for a {place}, but {' and '.join(findings)} of the "
        f"others. Add `without: [{listed}]` to this table in the spec, or list the {place}s under "
        f"`{section}`."
    )


def _note_turned_twice(raw: RawNetwork, table: Connections, grid: Floats) -> None:
    """Note that `transpose` has undone `travel: from_site`, if only the spec decides the way."""
    head_of_id = {name.casefold(): head for head, name in enumerate(table.head.names)}
    tail_ids = [name.casefold() for name in table.tail.names]
    if sorted(tail_ids) != sorted(head_of_id):
        return
    square = grid[:, [head_of_id[name] for name in tail_ids]]
    if (abs(square - square.T) > 0).any():
        raw.log.note(
            f"{table.file}: `transpose: true` and `travel: from_site` each turn it round, so its "
            "rows were read as the clients. It is not symmetric, so that matters. If its rows are "
            "the sites, remove `transpose`; if they are the clients, remove both."
        )
