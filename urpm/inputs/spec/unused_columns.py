"""The columns that no key reads, with a note for each that looks as if it should count."""

from collections import defaultdict

import numpy as np

from urpm.inputs.cells import meanings
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.table import Cells, Table
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.directions import BOTH, FORWARD, UNKNOWN, choose_convention, directions_in
from urpm.inputs.rows.existing import CANDIDATE_WORDS, EXISTING_WORDS
from urpm.inputs.rows.lengths import reverse_length_remedy
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Flags
from urpm.model.errors import list_some, quote

_SAMPLE_ROWS = 1000  # enough to tell what kind of thing a column holds


def review_unused(draft: RawNetwork, readers: dict[str, ColumnReader]) -> dict[str, list[str]]:
    """Gives their headers by table. `readers` are by section, or `nodes` for a graph's nodes."""
    readers = {role: reader for role, reader in readers.items() if reader.file}
    used: dict[str, set[str]] = defaultdict(set)  # several sections may read one table
    for reader in readers.values():
        used[_label(reader.table)].update(reader.table.used_columns, reader.table.geometry)
    site_role = next((own for own in ("sites", "vertices", "nodes") if own in readers), None)
    unused = {}
    for role, reader in readers.items():
        label = _label(reader.table)
        headers = [own for own in reader.table.headers if own and own not in used[label]]
        if not headers:
            continue
        unused[label] = headers
        if role == "edges" and draft.edges:
            _note_directions(draft, draft.edges, reader, headers)
            continue
        if role in draft.history:
            continue
        if (
            role == "vertices"
            and not reader.has_key_or_column("weight")
            and "weights" not in draft.history
        ):
            _note_no_weights(reader, headers)
        if role == "nodes" and not draft.vertices:
            _note_node_weights(reader, headers)
        if role == "existing" or (role == site_role and not draft.existing):
            _note_existing(reader, headers, role)
        _note_site_values(reader, headers, of_sites=role == site_role)
        if role == "vertices" and any(own.spec_has_key("capacity") for own in readers.values()):
            _note_loads(reader, headers)
    return unused


def _label(table: Table) -> str:
    return f"{table.name}, {table.row_word}s" if table.row_word in ("node", "link") else table.name


def _cells(reader: ColumnReader, header: str) -> Cells:
    return reader.table.cells_of(reader.table.headers.index(header))


def _holds_values(reader: ColumnReader, header: str) -> bool:
    """Whether most of its filled cells look like numbers, durations or calls."""
    text = _cells(reader, header).text
    sample = text[text != ""][:_SAMPLE_ROWS].tolist()
    fitting = sum(cell.lstrip("+-.")[:1].isdigit() or cell.endswith(")") for cell in sample)
    return 2 * fitting > len(sample)


def _note_no_weights(reader: ColumnReader, headers: list[str]) -> None:
    reader.log.note(
        f"{reader.file} has no column `weight`, so every client has weight 1. To use one of "
        f"{list_some(headers)}, name it with `weight:`; `weight: "
        f"{reader.unambiguous_spelling('1', '1.0')}` "
        "silences this note."
    )


def _note_node_weights(reader: ColumnReader, headers: list[str]) -> None:
    others = [own for own in headers if not meanings.NODE_DETAIL.fits(own)]
    candidates = dict.fromkeys(meanings.WEIGHT.among(headers) + others)
    if found := [own for own in candidates if _holds_values(reader, own)]:
        table = f"{{file: {as_spec_text(reader.keys['file'])}, weight: {as_spec_text(found[0])}}}"
        has_gaps = (_cells(reader, found[0]).text == "").any()
        reader.log.note(
            f"{reader.file}: every node has weight 1, since the spec does not use the nodes' "
            f"{list_some([quote(own) for own in found])}. To weigh them, "
            f"{'give every node a value and ' if has_gaps else ''}add `vertices: {table}`."
        )


def _note_existing(reader: ColumnReader, headers: list[str], role: str) -> None:
    if reader.has_key_or_column("existing") or role == "nodes":
        return
    for header in meanings.EXISTING.among(headers):
        answers = set(np.strings.lower(_cells(reader, header).text).tolist())
        would_change = (
            answers - set(EXISTING_WORDS) if role == "existing" else answers & set(EXISTING_WORDS)
        )
        if answers <= {*EXISTING_WORDS, *CANDIDATE_WORDS} and would_change:
            outcome = "every row counts as" if role == "existing" else "none counts as"
            reader.log.note(
                f"{reader.file}: the column {quote(header)} is not used, so {outcome} an existing "
                f"site. If it marks them, add `existing: {as_spec_text(header)}` to this table in "
                "the "
                "spec."
            )


def _note_site_values(reader: ColumnReader, headers: list[str], *, of_sites: bool) -> None:
    limits = meanings.CAPACITY.among(headers)
    limits += meanings.SITE_CAPACITY.among(headers) if of_sites else []
    limits = [] if reader.spec_has_key("capacity") else limits
    if header := next((own for own in limits if _holds_values(reader, own)), None):
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so a site may be given any "
            f"amount of demand. To limit that, add `capacity: {as_spec_text(header)}` to the "
            "sites' table."
        )
    costs = [] if reader.spec_has_key("opening_cost") else meanings.OPENING_COST.among(headers)
    if header := next((own for own in costs if _holds_values(reader, own)), None):
        reader.log.note(
            f"{reader.file}: the column {quote(header)} is not used, so sites cost nothing to "
            f"open. To count it, add `opening_cost: {as_spec_text(header)}` to the sites' table."
        )


def _note_loads(reader: ColumnReader, headers: list[str]) -> None:
    if not reader.spec_has_key("load") and (found := meanings.LOAD.among(headers)):
        reader.log.note(
            f"{reader.file}: the column {quote(found[0])} is not used, so each client's load is "
            f"its weight. To use it, add `load: {as_spec_text(found[0])}` to this table in the "
            "spec."
        )


def _note_directions(
    draft: RawNetwork, edges: Connections, reader: ColumnReader, headers: list[str]
) -> None:
    """Tell of a column only if using it would change some link."""
    by_format = edges.file_directions is not None and bool((edges.file_directions != BOTH).all())
    directed = draft.options.get("directed", by_format)
    if "reverse_length" in reader.keys:
        return
    used = reader.table.used_columns.intersection(reader.table.headers)  # not measured ones
    lengths = [_cells(reader, own).text for own in used]
    back = [
        own
        for own in meanings.REVERSE_LENGTH.among(headers)
        if _holds_values(reader, own)
        and (directed or not any((_cells(reader, own).text == other).all() for other in lengths))
    ]
    if back:
        outcome = "runs one way only" if directed else "has the same length both ways"
        outcome = "has one length" if "oneway" in reader.keys else outcome
        reader.log.note(
            f"{reader.file}: the column {quote(back[0])} is not used, so each link {outcome}. "
            f"If it is the length back, {reverse_length_remedy(reader, back)}"
        )
    if "oneway" not in reader.keys:
        for header in headers:
            _note_oneway(edges, reader, header, directed)


def _note_oneway(edges: Connections, reader: ColumnReader, header: str, directed: bool) -> None:
    is_inverse, is_sure = meanings.TWO_WAY.fits(header), meanings.ONEWAY.fits(header)
    if not (is_inverse or is_sure or meanings.DIRECTION.fits(header)):
        return
    cells = _cells(reader, header)
    convention = choose_convention(cells, header)
    directions = directions_in(cells, convention)
    is_readable = UNKNOWN not in directions
    if not is_readable and not (is_inverse or is_sure):
        return
    if is_inverse:
        directions = np.where(directions == FORWARD, BOTH, FORWARD)
    two_way = directions == BOTH
    # OSMnx gives a two-way street a row for each direction, so its rows are all one-way.
    is_listed = (directions == FORWARD) | (two_way & _has_reverse(edges, two_way))
    changes_nothing = is_listed.all() if directed else two_way.all()
    if changes_nothing and not (is_sure and convention.ambiguity):
        return
    if is_listed.all() and two_way.any():
        remedy = "Each direction has its own row, so set `directed: true` in the spec."
    elif is_inverse or not is_readable:
        remedy = "Make a column that says yes for the one-way links, and name it with `oneway:`."
    else:
        remedy = f"To follow it, add `oneway: {as_spec_text(header)}` to this table in the spec."
    reader.log.note(
        f"{reader.file}: the column {quote(header)} is not used, so it does not decide which "
        f"links are one-way. {remedy}"
    )


def _has_reverse(edges: Connections, among: Flags) -> Flags:
    """For each row, whether one `among` these runs the other way."""
    number = {name: k for k, name in enumerate(dict.fromkeys(edges.tail.names + edges.head.names))}
    tail, head = (
        np.array([number[name] for name in ids.names])[ids.codes]
        for ids in (edges.tail, edges.head)
    )
    return np.isin(tail * len(number) + head, (head * len(number) + tail)[among])
