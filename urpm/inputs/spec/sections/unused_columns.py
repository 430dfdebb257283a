"""Find the columns that no key of the spec reads, and note each that looks as if it should count.

A column such as `capacity` or `oneway` counts only once the spec names it. Its header shows what it
is likely to mean, so the user is told what was assumed without it, and which key would use it.
"""

from collections import defaultdict

import numpy as np

from urpm.inputs.cells import meanings
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.tables.table import Cells, Table
from urpm.inputs.cells.units import is_amount
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.existing import CANDIDATE_WORDS, EXISTING_WORDS
from urpm.inputs.rows.lengths import reverse_length_remedy
from urpm.inputs.rows.links.directions import (
    BOTH,
    FORWARD,
    UNKNOWN,
    choose_convention,
    directions_in,
)
from urpm.inputs.spec.sections.further_fields import review_further_fields
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Flags
from urpm.model.errors import list_some, quote
from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD

_SAMPLE_ROWS = 1000  # enough to tell what kind of thing a column holds


def review_unused_columns(
    raw: RawNetwork, readers: dict[str, ColumnReader]
) -> dict[str, list[str]]:
    """Return the headers of each table's unused columns, and note those that may matter.

    `readers` has each table's reader by its role, which is its section, or `nodes` for the nodes
    in a graph's file.
    """
    rule_columns = _mark_columns_of_rules(raw, readers)
    for role, reader in readers.items():
        if not reader.file:
            review_further_fields(role, reader, rule_columns[role])
    readers = {role: reader for role, reader in readers.items() if reader.file}
    used_headers: dict[str, set[str]] = defaultdict(set)  # several sections may read one table
    for reader in readers.values():
        table = reader.table
        used_headers[_table_label(table)].update(
            table.used_columns, table.geometry, table.added_columns
        )
    unused_headers: dict[str, list[str]] = {}
    for role, reader in readers.items():
        label = _table_label(reader.table)
        used = used_headers[label]
        unused = [header for header in reader.table.headers if header and header not in used]
        if not unused:
            continue
        unused_headers |= _unused_by_file(reader.table, label, used)
        if role == "edges" and raw.edges:
            _note_directions(raw, raw.edges, reader, unused)
        elif role == "supply":
            _note_columns_of_sources(raw, reader, unused)
        elif role not in raw.history:
            _note_columns_of_places(raw, readers, role, unused)
    return unused_headers


def _mark_columns_of_rules(
    raw: RawNetwork, readers: dict[str, ColumnReader]
) -> dict[str, list[str]]:
    """Record as used the columns that rules name, in each table that the rules will look in.

    Return, for each role, the headers that rules look for there and find in any table.
    """
    rule_columns: dict[str, list[str]] = defaultdict(list)
    client_roles = ["vertices" if raw.vertices else "nodes"]
    site_roles = ["sites", "existing"]
    if not (raw.sites and raw.sites.file):  # the sites then have the columns of the vertices
        site_roles += ["vertices", "nodes"]
    for rule in raw.plan_rules:
        roles = site_roles if rule.is_on_sites else client_roles
        for table in (readers[role].table for role in roles if role in readers):
            columns = [table.find_column(name) for name in rule.columns if name]
            headers = [table.headers[k] for k in columns if k is not None]
            table.used_columns.update(headers)
            for role in roles:
                rule_columns[role] += headers
    return rule_columns


def _unused_by_file(table: Table, label: str, used: set[str]) -> dict[str, list[str]]:
    """Return a table's unused headers under its `label`, and joined ones under their own file."""
    headers = defaultdict(list)
    for column, header in enumerate(table.headers):
        file = table.source_of(column).name
        if header and header not in used:
            headers[label if file == table.name else file].append(header)
    return dict(headers)


def _table_label(table: Table) -> str:
    """Return a table's name, which for a graph's file also says whether it is nodes or links."""
    return f"{table.name}, {table.row_word}s" if table.row_word in ("node", "link") else table.name


def _note_columns_of_places(
    raw: RawNetwork, readers: dict[str, ColumnReader], role: str, unused: list[str]
) -> None:
    """Note the `unused` columns of one table that look like weights, marks, costs or limits."""
    reader = readers[role]
    site_role = next((name for name in ("sites", "vertices", "nodes") if name in readers), None)
    if role == "vertices" and not (reader.has_key_or_column("weight") or "weights" in raw.history):
        _note_no_weights(reader, unused)
    if role == "nodes" and not raw.vertices:
        _note_node_weights(reader, unused)
    if role == "existing" or (role == site_role and not raw.existing):
        _note_existing(reader, unused, role)
    if raw.sites_anywhere:  # which have no costs or limits of their own, so no column can give any
        return
    if role in (site_role, "existing"):
        _note_load_bounds(reader, unused)
        _note_unit_costs(reader, unused)
    if role == site_role:
        _note_closing_costs(reader, unused, has_current=_has_current(raw, readers))
    _note_capacities(reader, unused, lists_sites=role == site_role)
    _note_opening_costs(reader, unused)
    limit_keys = ("capacity", MIN_LOAD, MAX_LOAD)
    has_limits = any(table.spec_has_key(key) for table in readers.values() for key in limit_keys)
    if role == "vertices" and has_limits:
        _note_loads(reader, unused)


def _cells_under(reader: ColumnReader, header: str) -> Cells:
    return reader.table.cells_of(reader.table.headers.index(header))


def _holds_values(reader: ColumnReader, header: str) -> bool:
    """Tell whether most of a column's filled cells look like numbers, amounts or calls."""
    text = _cells_under(reader, header).text
    sample = text[text != ""][:_SAMPLE_ROWS].tolist()
    value_count = sum(
        cell.lstrip("+-.")[:1].isdigit() or cell.endswith(")") or is_amount(cell) for cell in sample
    )
    return 2 * value_count > len(sample)


def _first_with_values(reader: ColumnReader, headers: list[str]) -> str | None:
    return next((header for header in headers if _holds_values(reader, header)), None)


def _note_no_weights(reader: ColumnReader, unused: list[str]) -> None:
    what = "row" if "repeats" in reader.keys else "client"
    remedy = f"To use one of {list_some(unused)}, name it with `weight:`"
    if len(unused) == 1:
        remedy = f"To use {quote(unused[0])}, add `weight: {as_spec_text(unused[0])}`"
    reader.log.note(
        f"{reader.file} has no column `weight`, so every {what} has weight 1. {remedy}; "
        f"`weight: {reader.unambiguous_spelling('1', '1.0')}` silences this note."
    )


def _note_node_weights(reader: ColumnReader, unused: list[str]) -> None:
    """Note the columns of a graph's nodes that could be weights, the likeliest first."""
    not_details = [header for header in unused if not meanings.NODE_DETAIL.fits(header)]
    candidates = dict.fromkeys(meanings.WEIGHT.among(unused) + not_details)
    headers = [header for header in candidates if _holds_values(reader, header)]
    if not headers:
        return
    section = f"{{file: {as_spec_text(reader.keys['file'])}, weight: {as_spec_text(headers[0])}}}"
    has_gaps = (_cells_under(reader, headers[0]).text == "").any()
    reader.log.note(
        f"{reader.file}: every node has weight 1, since the spec does not use the nodes' "
        f"{list_some([quote(header) for header in headers])}. To weigh them, "
        f"{'give every node a value and ' if has_gaps else ''}add `vertices: {section}`."
    )


def _note_existing(reader: ColumnReader, unused: list[str], role: str) -> None:
    """Note each yes/no column that would change which sites are existing ones."""
    if reader.has_key_or_column("existing") or role == "nodes":
        return
    for header in meanings.EXISTING.among(unused):
        answers = set(np.strings.lower(_cells_under(reader, header).text).tolist())
        if role == "existing":
            would_change = bool(answers - set(EXISTING_WORDS))
            outcome = "every row counts as"
        else:
            would_change = bool(answers & set(EXISTING_WORDS))
            outcome = "none counts as"
        if answers <= {*EXISTING_WORDS, *CANDIDATE_WORDS} and would_change:
            reader.log.note(
                f"{reader.file}: the column {quote(header)} is not used, so {outcome} an existing "
                f"site. If it marks them, add `existing: {as_spec_text(header)}` to this table in "
                "the spec."
            )


def _note_load_bounds(reader: ColumnReader, unused: list[str]) -> None:
    """Note a column of the sites that is named like `min_load` or `max_load`."""
    header = _first_with_values(reader, meanings.MIN_LOAD.among(unused))
    if header and not reader.spec_has_key(MIN_LOAD):
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so a site may open with any "
            f"load, however small. To require it, add `min_load: {as_spec_text(header)}` to the "
            "sites' table."
        )
    header = _first_with_values(reader, meanings.MAX_LOAD.among(unused))
    if header and not _has_upper_limit(reader):
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so a site may be given any "
            f"amount of demand. To limit that, add `max_load: {as_spec_text(header)}` to the "
            f"sites' table, or `capacity: {as_spec_text(header)}` if clients can be sent on from a "
            "full site."
        )


def _has_upper_limit(reader: ColumnReader) -> bool:
    return reader.spec_has_key("capacity") or reader.spec_has_key(MAX_LOAD)


def _note_capacities(reader: ColumnReader, unused: list[str], *, lists_sites: bool) -> None:
    if _has_upper_limit(reader):
        return
    candidates = meanings.CAPACITY.among(unused)
    if lists_sites:
        candidates += meanings.SITE_CAPACITY.among(unused)
    header = _first_with_values(reader, candidates)
    if header:
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so a site may be given any "
            f"amount of demand. To limit that, add `capacity: {as_spec_text(header)}` to the "
            "sites' table."
        )


def _note_opening_costs(reader: ColumnReader, unused: list[str]) -> None:
    if reader.spec_has_key("opening_cost"):
        return
    header = _first_with_values(reader, meanings.OPENING_COST.among(unused))
    if header:
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so sites cost nothing to "
            f"open. To count it, add `opening_cost: {as_spec_text(header)}` to the sites' table."
        )


def _note_unit_costs(reader: ColumnReader, unused: list[str]) -> None:
    header = _first_with_values(reader, meanings.UNIT_COST.among(unused))
    if header and not reader.spec_has_key("unit_cost"):
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so a unit of demand costs the "
            f"same at every site. To count it, add `unit_cost: {as_spec_text(header)}` to the "
            "sites' table."
        )


def _has_current(raw: RawNetwork, readers: dict[str, ColumnReader]) -> bool:
    return bool(raw.current) or any(reader.spec_has_key("current") for reader in readers.values())


def _note_closing_costs(reader: ColumnReader, unused: list[str], *, has_current: bool) -> None:
    header = _first_with_values(reader, meanings.CLOSING_COST.among(unused))
    if header and not reader.spec_has_key("closing_cost"):
        also = "" if has_current else ", and list the sites that are open today under `current`"
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so sites cost nothing to "
            f"close. To count it, add `closing_cost: {as_spec_text(header)}` to the sites' "
            f"table{also}."
        )


def _note_columns_of_sources(raw: RawNetwork, reader: ColumnReader, unused: list[str]) -> None:
    """Note a column of the sources of supply that looks like their node, a limit or a price."""
    node_headers = meanings.NODE.among(unused)
    if node_headers and (raw.edges or raw.distances):
        reader.log.note(
            f"{reader.file}: the column {quote(node_headers[0])} is not used. If it says where "
            f"each source is, add `node: {as_spec_text(node_headers[0])}` to the sources' table."
        )
    kinds = (meanings.CAPACITY, meanings.SITE_CAPACITY, meanings.UNIT_COST, meanings.PRICE)
    header = _first_with_values(reader, [name for kind in kinds for name in kind.among(unused)])
    if header:
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used. A source of `supply` has no "
            "limit and no price of its own, so each site draws on its nearest."
        )


def _note_loads(reader: ColumnReader, unused: list[str]) -> None:
    if reader.spec_has_key("load"):
        return
    bounds = meanings.MIN_LOAD.among(unused) + meanings.MAX_LOAD.among(unused)
    headers = [header for header in meanings.LOAD.among(unused) if header not in bounds]
    if headers:
        reader.log.note(
            f"{reader.file}: the column {quote(headers[0])} is not used, so each client's load is "
            f"its weight. To use it, add `load: {as_spec_text(headers[0])}` to this table in the "
            "spec."
        )


def _note_directions(
    raw: RawNetwork, edges: Connections, reader: ColumnReader, unused: list[str]
) -> None:
    """Note the columns of one-way marks or lengths back, if using them would change some link."""
    if "reverse_length" in reader.keys:
        return
    is_one_way_by_format = edges.file_directions is not None and bool(
        (edges.file_directions != BOTH).all()
    )
    directed = raw.options.get("directed", is_one_way_by_format)
    _note_reverse_lengths(reader, unused, directed)
    if "oneway" not in reader.keys:
        for header in unused:
            _note_oneway(edges, reader, header, directed)


def _note_reverse_lengths(reader: ColumnReader, unused: list[str], directed: bool) -> None:
    # A length that was measured from a shape counts as used, but is not among the headers.
    used = reader.table.used_columns.intersection(reader.table.headers)
    used_texts = [_cells_under(reader, header).text for header in used]

    def repeats_used_column(header: str) -> bool:
        text = _cells_under(reader, header).text
        return any((text == used_text).all() for used_text in used_texts)

    headers = [
        header
        for header in meanings.REVERSE_LENGTH.among(unused)
        if _holds_values(reader, header) and (directed or not repeats_used_column(header))
    ]
    if not headers:
        return
    if "oneway" in reader.keys:
        outcome = "has one length"
    else:
        outcome = "runs one way only" if directed else "has the same length both ways"
    reader.log.note(
        f"{reader.file}: the column {quote(headers[0])} is not used, so each link {outcome}. "
        f"If it is the length back, {reverse_length_remedy(reader, headers)}"
    )


def _note_oneway(edges: Connections, reader: ColumnReader, header: str, directed: bool) -> None:
    """Note the column under `header`, if it seems to say that some links run another way."""
    marks_two_way = meanings.TWO_WAY.fits(header)
    marks_one_way = meanings.ONEWAY.fits(header)
    is_plainly_named = marks_two_way or marks_one_way
    if not (is_plainly_named or meanings.DIRECTION.fits(header)):
        return
    cells = _cells_under(reader, header)
    convention = choose_convention(cells, header)
    directions = directions_in(cells, convention)
    is_readable = UNKNOWN not in directions
    if not is_readable and not is_plainly_named:
        return
    if marks_two_way:
        directions = np.where(directions == FORWARD, BOTH, FORWARD)
    is_two_way = directions == BOTH
    # OSMnx gives a two-way street a row for each direction, so its rows are all one-way.
    is_one_way_row = (directions == FORWARD) | (is_two_way & _has_reverse_row(edges, is_two_way))
    changes_nothing = is_one_way_row.all() if directed else is_two_way.all()
    if changes_nothing and not (marks_one_way and convention.ambiguity):
        return
    if is_one_way_row.all() and is_two_way.any():
        remedy = "Each direction has its own row, so set `directed: true` in the spec."
    elif marks_two_way or not is_readable:
        remedy = "Make a column that says yes for the one-way links, and name it with `oneway:`."
    else:
        remedy = f"To follow it, add `oneway: {as_spec_text(header)}` to this table in the spec."
    reader.log.note(
        f"{reader.file}: the column {quote(header)} is not used, so it does not decide which "
        f"links are one-way. {remedy}"
    )


def _has_reverse_row(edges: Connections, among: Flags) -> Flags:
    """Return, for each row, whether one of the rows `among` joins the same ends the other way."""
    node_ids = dict.fromkeys(edges.tail.names + edges.head.names)
    node_of_id = {node_id: node for node, node_id in enumerate(node_ids)}
    tail = np.array([node_of_id[node_id] for node_id in edges.tail.names])[edges.tail.codes]
    head = np.array([node_of_id[node_id] for node_id in edges.head.names])[edges.head.codes]
    node_count = len(node_ids)
    return np.isin(tail * node_count + head, (head * node_count + tail)[among])
