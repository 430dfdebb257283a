"""The spec's keys that say how far apart places are: `distances`, `edges` or `metric`.

Within a table they name its ends, its lengths, its codes for 'no route' and its one-way links.
"""

import re
from dataclasses import replace

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.coordinates import Points
from urpm.drafting.distance_sources import DistanceSource
from urpm.drafting.roles import Roles
from urpm.drafting.settings import Setting, on_role, open_choice
from urpm.drafting.vocabulary import AXIS, CLIENTS, ID, LENGTH, NOT_LENGTH, SITES, weight_rank
from urpm.inputs.cells.meanings import DIRECTION, ONEWAY, REVERSE_LENGTH
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.tables.table import Cells
from urpm.inputs.rows.links.directions import UNKNOWN, choose_convention, directions_in
from urpm.inputs.text import fold_header
from urpm.model.coordinate_systems import projection_stretch
from urpm.model.errors import InputError, count, list_some, quote

_MOST_STRETCH = 0.05  # a projection that distorts distances by more than this is not taken as flat
_MOSTLY_BOTH_WAYS = 0.5  # of the links: if more have a row for the way back, each row is one-way
_MOST_OFFERED = 4  # the most other columns of lengths, or codes for 'no route', in one question
_FAR_APART = 0.2  # of the longer way: one-way streets seldom make the way back differ by more
_FEW_PAIRS = 0.1  # of a square matrix's pairs: if more differ so, it matters which way it is read
_NINES = re.compile(r"9{3,}")
_NINES_RATIO = 2  # a length such as 9999 looks like a code if it is this many times any other
_TRAVEL_CHOICE = open_choice(
    "travel",
    "to_site",
    "Do clients go to the sites, or is it the other way, as in deliveries?",
    ["from_site"],
)
_FORM_DESCRIPTIONS = {
    "pairs": "distances, with a row for each pair",
    "links": "links between junctions",
    "graph": "a graph of links",
    "lines": "streets, as lines",
}


def distance_settings(
    distances: DistanceSource, file_keys: list[Setting], roles: Roles
) -> list[Setting]:
    """Return the section `distances` or `edges`, and `directed` and `travel` where they matter.

    `file_keys` name the source's file.
    """
    if distances.form == "extract":
        return [_extract_section(distances, file_keys), _TRAVEL_CHOICE]
    if distances.form == "reply":
        settings = [_reply_section(distances, file_keys)]
        if roles.is_transposed:
            guess = "The reply's sources are as many as the sites, so travel starts there."
            settings.append(Setting("travel", "from_site", guess))
        return settings
    if distances.form == "matrix":
        return [_matrix_section(distances, file_keys, roles)]
    return _pair_or_link_settings(distances, file_keys, roles.is_transposed)


def metric_setting(point_sets: list[Points]) -> Setting:
    """Return `metric` for straight lines: over the globe, unless the coordinates are truly flat."""
    guess = "No file gives distances or streets, so distance is a straight line"
    if any(map(_needs_globe, point_sets)):
        return Setting("metric", "haversine", f"{guess} over the globe.")
    return Setting("metric", "euclidean", f"{guess}, in the unit of x and y.")


def length_columns(distances: DistanceSource) -> list[Column]:
    """Return the columns that may hold lengths, the likeliest first.

    Columns that are not named as lengths count only if none is, and never for a layer of lines,
    which can be measured instead.
    """
    ends = distances.end_columns
    others = [column for column in distances.source.columns if column not in ends]
    possible = list(filter(_may_be_length, others))
    if distances.form == "pairs":  # what is the same on all of a place's rows belongs to the place
        repeating = [end for end in ends if not end.is_distinct]
        varying = [cells for cells in possible if not any(map(cells.is_determined_by, repeating))]
        possible = varying or possible
    named = [column for column in possible if LENGTH.fits(column.header)]
    forward = [column for column in named if not REVERSE_LENGTH.fits(column.header)]
    if named or distances.form == "lines":
        return sorted(  # a column of zeros comes last, and one that is called `length` first
            forward or named,
            key=lambda column: (not column.numbers.any(), fold_header(column.header) != "length"),
        )
    return sorted(  # columns that are named as weights come last, and those with fractions first
        possible,
        key=lambda column: (weight_rank(column.header) is not None, not column.has_fractions),
    )


def _needs_globe(points: Points) -> bool:
    """Tell whether points are in degrees, or in a projection that distorts distances there."""
    if points.system is None or points.system.geographic:
        return points.system is not None
    return abs(projection_stretch(points.xy, points.system) - 1) > _MOST_STRETCH


def _extract_section(distances: DistanceSource, file_keys: list[Setting]) -> Setting:
    """Return `edges` for an OpenStreetMap extract, asking for the mode and the kind of length."""
    mode = open_choice("mode", "drive", "How do people travel?", ["walk", "bike"])
    question = "Minimise minutes, or `length` in metres?"
    length = open_choice("length", "minutes", question, ["length"])
    guess = f"{distances.source.label} gives the streets, from OpenStreetMap."
    return Setting("edges", [*file_keys, mode, length], guess)


def _reply_section(distances: DistanceSource, file_keys: list[Setting]) -> Setting:
    """Return `distances` for a router's reply, which prefers its durations to its distances."""
    source = distances.source
    columns = {header: source.column(header) for header in ("duration", "distance")}
    filled = [header for header, column in columns.items() if column and column.id_count]
    question = "Minimise duration, or distance?" if len(filled) > 1 else ""
    length = open_choice("length", filled[0] if filled else "duration", question, filled[1:])
    guess = (
        f"{source.label} is a router's reply. It has no ids, so the places must be listed in "
        "the order in which they were sent."
    )
    return Setting("distances", [*file_keys, length], guess)


def _matrix_section(distances: DistanceSource, file_keys: list[Setting], roles: Roles) -> Setting:
    """Return `distances` for a matrix, with its column of ids and any codes for 'no route'."""
    assert distances.tail is not None
    assert distances.head is not None
    keys = [*file_keys, Setting("layout", "matrix"), Setting("from", distances.tail.header)]
    if distances.tail is distances.source.row_numbers:
        question = "Has the matrix no ids, but a row for each place in the order of their list?"
        keys[-1] = replace(keys[-1], question=on_role(question))
    by_header = {column.header: column for column in distances.source.columns}
    body = [by_header[header] for header in distances.head.text.tolist()]
    is_transposed = roles.is_transposed
    if _is_lopsided(body, distances.tail, distances.head):
        sides = re.split(r"[/\\|]", distances.tail.header)  # as in `Plant / Market`
        client_header = fold_header(roles.clients.id.header) if roles.clients else None
        are_clients = [fold_header(side) == client_header or CLIENTS.fits(side) for side in sides]
        is_transposed = not are_clients[0] and (SITES.fits(sides[0]) or any(are_clients))
        question = "Are the matrix's rows the sites? It is far from symmetric, so that matters."
        in_force, other_way = ("true", "false") if is_transposed else ("false", "true")
        keys.append(open_choice("transpose", in_force, on_role(question), [other_way]))
    elif is_transposed:
        keys.append(Setting("transpose", "true"))
    keys += _unreachable_settings(body)
    rows, columns = ("site", "client") if is_transposed else ("client", "site")
    guess = f"is a matrix of distances, with a row for each {rows} and a column for each {columns}."
    return Setting("distances", keys, f"{distances.source.label} {guess}")


def _is_lopsided(body: list[Column], row_ids: Column, column_ids: Column) -> bool:
    """Tell whether a matrix has the same places along both sides, and is far from symmetric."""
    column_of_row = row_ids.positions_in(column_ids)
    if not len(body) == len(row_ids.text) == row_ids.id_count or (column_of_row < 0).any():
        return False
    lengths = np.array([body[column].numbers for column in column_of_row])
    longer = np.maximum(lengths, lengths.T)
    differs = abs(lengths - lengths.T) > _FAR_APART * longer
    texts = np.array([body[column].text for column in column_of_row])
    is_filled = (texts != "") & (texts.T != "")
    differs |= np.isnan(longer) & is_filled & (texts != texts.T)  # as durations may
    return bool(differs.sum() > _FEW_PAIRS * is_filled.sum())


def _pair_or_link_settings(
    distances: DistanceSource, file_keys: list[Setting], is_transposed: bool
) -> list[Setting]:
    """Return the section for a table with a row for each pair or link, and the keys beside it."""
    source = distances.source
    lengths = length_columns(distances)
    if _lacks_header(distances, lengths):
        raise InputError(f"{source.label}: it seems to have no header. Add one: from,to,length.")
    length_key = _length_setting(distances, lengths)
    keys = [*file_keys, *_end_settings(distances, is_transposed), length_key]
    direction_keys = _direction_settings(distances, lengths) if distances.is_graph else []
    if lengths and length_key.value is not None:
        has_reverse = any(setting.key == "reverse_length" for setting in direction_keys)
        keys += _unreachable_settings(lengths[:1], negatives_close=has_reverse)

    name, other_name = ("edges", "distances") if distances.is_graph else ("distances", "edges")
    guess = f"{source.label} gives {_FORM_DESCRIPTIONS[distances.form]}."
    section = Setting(name, keys + direction_keys, guess)
    if distances.is_form_doubtful and not direction_keys:
        question = "Are its rows links for routes to follow (`edges`), or trips (`distances`)?"
        offered = [Setting(other_name, [])]
        section = replace(section, question=on_role(question), alternatives=offered)

    if distances.form == "links" and not direction_keys:
        return [section, *_directed_settings(distances)]
    directions = source.contents.directions if source.contents else None
    has_one_way_links = bool(direction_keys) or (directions is not None and directions.any())
    return [section, _TRAVEL_CHOICE] if has_one_way_links else [section]


def _lacks_header(distances: DistanceSource, lengths: list[Column]) -> bool:
    """Tell whether the header row holds ids and a number, and so is really the first pair."""
    ends = distances.end_columns
    header_is_id = any(end.header in column.ids.names for end in ends for column in ends)
    return header_is_id and any(NUMBER.fullmatch(column.header) for column in lengths)


def _end_settings(distances: DistanceSource, is_transposed: bool) -> list[Setting]:
    """Return `from` and `to`, unless the format names the ends itself, or there are none."""
    if distances.form == "graph" or not distances.end_columns:
        return []
    tail, head = distances.end_columns[:: -1 if is_transposed else 1]
    return [Setting("from", tail.header), Setting("to", head.header)]


def _may_be_length(column: Column) -> bool:
    """Tell whether a column holds quantities, under a header that names nothing else."""
    header = column.header
    if not header or any(meaning.fits(header) for meaning in (ID, NOT_LENGTH, ONEWAY, AXIS)):
        return False
    return not column.is_row_number and column.is_quantity


def _length_setting(distances: DistanceSource, lengths: list[Column]) -> Setting:
    """Return `length` with the likeliest of these columns, and a question if there are others.

    Lines that do not name their ends are measured instead, and the columns only offered.
    """
    headers = [column.header for column in lengths[: _MOST_OFFERED + 1]]
    if distances.form == "lines" and not (distances.tail and headers):
        guess = "Each line's length is measured in metres."
        if not headers:
            return Setting("length", None, guess)
        return open_choice("length", None, f"{guess} Should a column count instead?", headers)
    if not headers:
        if distances.form == "graph":
            question = "No column holds lengths. Does each link count as 1?"
            return open_choice("length", "1", question, [])
        label = distances.source.label
        raise InputError(f"{label}: no column holds lengths. Add one, such as `length`.")
    if len(headers) > 1:
        question = "Which column is the length to minimise?"
        if fold_header(headers[0]) != "length":
            question = on_role(question)
        return open_choice("length", headers[0], question, headers[1:])
    return Setting("length", headers[0], f"{quote(headers[0])} is the length.")


def _unreachable_settings(lengths: list[Column], *, negatives_close: bool = False) -> list[Setting]:
    """Return `unreachable` as a question, if a few values among these lengths look like codes.

    Codes for 'no route' are words, a sole negative number, or nines far beyond all other lengths.
    With `negatives_close`, a negative length closes one way of a link, and so is no such code.
    """
    numbers = np.concatenate([column.numbers for column in lengths])
    distinct = np.unique(numbers[np.isfinite(numbers)])
    codes = list(dict.fromkeys(word for column in lengths for word in column.words))
    if not negatives_close and (distinct < 0).sum() == 1:
        codes.append(f"{distinct[0]:.15g}")
    if len(distinct) > 1 and distinct[-1] > _NINES_RATIO * distinct[-2]:
        largest = f"{distinct[-1]:.15g}"
        if _NINES.fullmatch(largest):
            codes.append(largest)
    if not codes or len(codes) > _MOST_OFFERED:
        return []
    quoted = list_some([quote(code) for code in codes])
    question = f"Does {quoted} mean that there is no route? If not, delete this."
    value = codes[0] if len(codes) == 1 else tuple(codes)
    return [Setting("unreachable", value, question=question)]


def _direction_settings(distances: DistanceSource, lengths: list[Column]) -> list[Setting]:
    """Return `oneway` and `reverse_length`, unless the format says which way its links run."""
    assert distances.source.contents is not None
    directions = distances.source.contents.directions
    if directions is not None and directions.any():
        return []
    used = (distances.tail, distances.head, *lengths)
    unused = [column for column in distances.source.columns if column not in used]
    return [
        *_oneway_settings(unused, is_declared_undirected=directions is not None),
        *_reverse_length_settings(distances, lengths, unused),
    ]


def _oneway_settings(columns: list[Column], *, is_declared_undirected: bool) -> list[Setting]:
    """Return `oneway` if one of these columns gives directions.

    If the file says that its graph is undirected, the key is only offered as a commented line.
    """
    headers = [column.header for column in columns if _holds_directions(column)]
    if not headers:
        return []
    header = (ONEWAY.among(headers) or headers)[0]
    if is_declared_undirected:
        question = f"The graph is undirected. Should {quote(header)} mark one-way links?"
        return [open_choice("oneway", None, question, [header])]
    return [Setting("oneway", header, f"{quote(header)} marks one-way links.")]


def _holds_directions(column: Column) -> bool:
    if not (ONEWAY.fits(column.header) or DIRECTION.fits(column.header)):
        return False
    cells = Cells.from_texts(column.text)
    return UNKNOWN not in directions_in(cells, choose_convention(cells, column.header))


def _reverse_length_settings(
    distances: DistanceSource, lengths: list[Column], columns: list[Column]
) -> list[Setting]:
    """Return `reverse_length` if one of these columns is named as the length back.

    It is in force only if it surely goes with the chosen length. Otherwise it is only offered.
    """
    headers = [
        column.header
        for column in columns
        if REVERSE_LENGTH.fits(column.header) and column.is_quantity and not column.is_yes_or_no
    ]
    if not headers or not lengths:
        return []
    lines_are_measured = distances.form == "lines" and distances.tail is None
    if len(headers) == len(lengths) == 1 and not lines_are_measured:
        return [Setting("reverse_length", headers[0], f"{quote(headers[0])} is the length back.")]
    forward_name = lengths[0].header.lower()
    headers.sort(key=lambda header: forward_name not in header.lower())
    question = "Which column is the length back? It must be in the unit of `length`."
    if not lines_are_measured and forward_name in headers[0].lower():
        return [open_choice("reverse_length", headers[0], question, headers[1:])]
    return [open_choice("reverse_length", None, question, headers)]


def _directed_settings(distances: DistanceSource) -> list[Setting]:
    """Return `directed` as a question, whose answer is yes if most links have a row each way."""
    assert distances.tail is not None
    assert distances.head is not None
    nodes = Column("", np.concatenate([distances.tail.text, distances.head.text])).ids.codes
    tail, head = nodes.reshape(2, -1)
    node_count = nodes.max() + 1
    has_way_back = np.isin(tail * node_count + head, head * node_count + tail) & (tail != head)
    way_back_count = int(has_way_back.sum())
    rows = count(len(tail), "row")
    question = f"Is each row one-way? Of {rows}, {way_back_count:,} have a row for the way back."
    is_one_way = way_back_count > _MOSTLY_BOTH_WAYS * len(tail)
    in_force, other_answer = ("true", "false") if is_one_way else ("false", "true")
    directed = open_choice("directed", in_force, question, [other_answer])
    return [directed, _TRAVEL_CHOICE] if way_back_count else [directed]
