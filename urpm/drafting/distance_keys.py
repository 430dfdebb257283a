"""The keys that say how far apart places are."""

from dataclasses import replace

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.coordinates import Points
from urpm.drafting.distance_sources import Routes
from urpm.drafting.lengths import length_columns, length_setting, unreachable_settings
from urpm.drafting.settings import Setting, choice
from urpm.inputs.cells.meanings import DIRECTION, ONEWAY, REVERSE_LENGTH
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.table import Cells
from urpm.inputs.rows.directions import UNKNOWN, choose_convention, directions_in
from urpm.model.coordinate_systems import projection_stretch
from urpm.model.errors import InputError, count, quote

_STRETCHED = 0.05  # as in the note on projections that distort distances
_LISTED_BOTH_WAYS = 0.5  # of the links: with more, each row is one direction
_TRAVEL = choice(
    "travel",
    "to_site",
    "Do clients go to the sites, or is it the other way, as in deliveries?",
    ["from_site"],
)
_WHAT = {
    "pairs": "distances, with a row for each pair",
    "links": "links between junctions",
    "graph": "a graph of links",
    "lines": "streets, as lines",
}


def route_settings(routes: Routes, file: list[Setting], *, is_turned: bool) -> list[Setting]:
    """`file` has the keys that read the source."""
    source = routes.source
    if routes.form == "extract":
        mode = choice("mode", "drive", "How do people travel?", ["walk", "bike"])
        length = choice("length", "minutes", "Minimise minutes, or `length` in metres?", ["length"])
        guess = f"{source.label} gives the streets, from OpenStreetMap."
        return [Setting("edges", [*file, mode, length], guess), _TRAVEL]
    if routes.form == "reply":
        guess = "The reply's sources are as many as the sites, so travel starts there."
        return [_reply(routes, file), *[Setting("travel", "from_site", guess)] * is_turned]
    if routes.form == "matrix":
        return [_matrix(routes, file, is_turned)]
    lengths = length_columns(routes)
    if _lacks_header(routes, lengths):
        raise InputError(f"{source.label}: it seems to have no header. Add one: from,to,length.")
    keys = [*file, *_ends(routes, is_turned), length_setting(routes, lengths)]
    ways = _ways(routes, lengths) if routes.is_graph else []
    if lengths and keys[-1].value is not None:
        has_reverse = any(own.key == "reverse_length" for own in ways)
        keys += unreachable_settings(lengths[:1], negatives_close=has_reverse)
    key, other = ("edges", "distances") if routes.is_graph else ("distances", "edges")
    section = Setting(key, keys + ways, f"{source.label} gives {_WHAT[routes.form]}.")
    if routes.is_doubtful and not ways:
        doubt = "Are its rows links that routes run along (`edges`), or whole trips (`distances`)?"
        section = replace(section, doubt=doubt, others=[Setting(other, [])])
    if routes.form == "links" and not ways:
        return [section, *_directed(routes)]
    directions = source.contents and source.contents.directions
    has_one_way = bool(ways) or (directions is not None and directions.any())
    return [section, _TRAVEL] if has_one_way else [section]


def metric_setting(places: list[Points]) -> Setting:
    guess = "No file gives distances or streets, so distance is a straight line"
    if any(own.system and (own.system.geographic or _is_stretched(own)) for own in places):
        return Setting("metric", "haversine", f"{guess} over the globe.")
    return Setting("metric", "euclidean", f"{guess}, in the unit of x and y.")


def _lacks_header(routes: Routes, lengths: list[Column]) -> bool:
    """Then its first pair was taken for one, and would be lost."""
    ends = [own for own in (routes.tail, routes.head) if own]
    has_id = any(end.header in own.ids.names for end in ends for own in ends)
    return has_id and any(NUMBER.fullmatch(own.header) for own in lengths)


def _is_stretched(points: Points) -> bool:
    return (
        points.system is not None
        and abs(projection_stretch(points.xy, points.system) - 1) > _STRETCHED
    )


def _reply(routes: Routes, file: list[Setting]) -> Setting:
    source = routes.source
    given = [
        own for own in ("duration", "distance") if (found := source.column(own)) and found.size
    ]
    doubt = "Minimise duration, or distance?" if len(given) > 1 else ""
    length = choice("length", (given or ["duration"])[0], doubt, given[1:])
    guess = f"{source.label} is a router's reply. It has no ids, so the places must be listed in "
    return Setting("distances", [*file, length], guess + "the order in which they were sent.")


def _matrix(routes: Routes, file: list[Setting], is_turned: bool) -> Setting:
    assert routes.tail is not None
    assert routes.head is not None
    keys = [*file, Setting("layout", "matrix"), Setting("from", routes.tail.header)]
    keys += [Setting("transpose", "true")] if is_turned else []
    headers = set(routes.head.text.tolist())
    keys += unreachable_settings([own for own in routes.source.columns if own.header in headers])
    rows, columns = ("site", "client") if is_turned else ("client", "site")
    guess = f"is a matrix of distances, with a row for each {rows} and a column for each {columns}."
    return Setting("distances", keys, f"{routes.source.label} {guess}")


def _ends(routes: Routes, is_turned: bool) -> list[Setting]:
    if routes.form == "graph" or not (routes.tail and routes.head):
        return []
    tail, head = (routes.head, routes.tail) if is_turned else (routes.tail, routes.head)
    return [Setting("from", tail.header), Setting("to", head.header)]


def _ways(routes: Routes, lengths: list[Column]) -> list[Setting]:
    """`oneway` and `reverse_length`, where the format does not itself say which way links run."""
    assert routes.source.contents is not None
    directions = routes.source.contents.directions
    if directions is not None and directions.any():
        return []
    spare = [
        own for own in routes.source.columns if own not in (routes.tail, routes.head, *lengths)
    ]
    settings = []
    marks = [own for own in spare if ONEWAY.fits(own.header) or DIRECTION.fits(own.header)]
    if marks := [own for own in marks if _gives_directions(own)]:
        header = min(marks, key=lambda own: not ONEWAY.fits(own.header)).header
        if directions is None:
            settings.append(Setting("oneway", header, f"{quote(header)} marks one-way links."))
        else:
            doubt = f"The graph is undirected. Should {quote(header)} mark one-way links?"
            settings.append(choice("oneway", None, doubt, [header]))
    back = [
        own.header
        for own in spare
        if REVERSE_LENGTH.fits(own.header) and own.is_quantity and not own.is_flags
    ]
    if back and lengths:
        is_used = routes.form != "lines" or routes.tail is not None
        if len(back) == len(lengths) == 1 and is_used:
            settings.append(
                Setting("reverse_length", back[0], f"{quote(back[0])} is the length back.")
            )
        else:
            back.sort(key=lambda own: lengths[0].header.lower() not in own.lower())
            is_used = is_used and lengths[0].header.lower() in back[0].lower()
            doubt = "Which column is the length back? It must be in the unit of `length`."
            settings.append(
                choice("reverse_length", back[0] if is_used else None, doubt, back[is_used:])
            )
    return settings


def _gives_directions(column: Column) -> bool:
    cells = Cells(column.text, str)
    return UNKNOWN not in directions_in(cells, choose_convention(cells, column.header))


def _directed(routes: Routes) -> list[Setting]:
    assert routes.tail is not None
    assert routes.head is not None
    codes = Column("", np.concatenate([routes.tail.text, routes.head.text])).ids.codes
    (tail, head), size = codes.reshape(2, -1), codes.max() + 1
    both = int((np.isin(tail * size + head, head * size + tail) & (tail != head)).sum())
    doubt = (
        f"Is each row one-way? Of {count(len(tail), 'row')}, {both:,} have a row for the way back."
    )
    answers = ["true", "false"] if both > _LISTED_BOTH_WAYS * len(tail) else ["false", "true"]
    return [choice("directed", answers[0], doubt, answers[1:]), *([_TRAVEL] if both else [])]
