"""Which links no place may snap to: tunnels, underground and indoor ways, ferries and car trains.

To *snap* a place is to attach it to the nearest point of the streets. Routes may use these links,
but nobody can step onto one from the side.

The signs are OpenStreetMap's tags, which layers and graphs that come from it keep as columns.
"""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from urpm.inputs.cells.tables.table import Table, iter_texts
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Flags
from urpm.model.errors import list_some, quote

CARRIED_ROUTES = ("ferry", "shuttle_train")  # the values of `route` on which a traveller rides
UNSNAPPABLE_TAG_KEYS = (
    "tunnel",
    "indoor",
    "location",
    "parking",
    "layer",
    "level",
    "route",
    "highway",
)

_NO = frozenset(("no", "n", "false", "f", "0", "0.0"))
_NO_OR_BLANK = _NO | {"", "nan", "na", "<na>", "none", "null"}
_HIDDEN_LOCATIONS = ("underground", "underwater", "indoor")
# This finds a negative number in "-1", "0;-1" or "[-2, 0]", but not in the range "0-3".
_BELOW_ZERO = re.compile(r"(?<![\w.])-(?:0\.)?[1-9]")


def is_unsnappable(tags: Mapping[str, str]) -> bool:
    """Tell whether a link with these OpenStreetMap tags can be entered only at its ends."""
    tunnel = tags.get("tunnel", "")
    if tunnel not in _NO_OR_BLANK or tags.get("indoor", "") not in _NO_OR_BLANK:
        return True
    if tags.get("route") in CARRIED_ROUTES or tags.get("highway") == "corridor":
        return True
    if tags.get("location") in _HIDDEN_LOCATIONS or tags.get("parking") == "underground":
        return True
    if _BELOW_ZERO.search(tags.get("level", "")):
        return True
    # A low layer that is said not to be a tunnel is an open road that passes under another.
    return tunnel not in _NO and bool(_BELOW_ZERO.search(tags.get("layer", "")))


def unsnappable_rows(table: Table, log: ReadLog) -> Flags | None:
    """Return which rows of a table of links are tunnels or the like, or None if none is.

    If all of them would be, the columns are taken to be misread, and are ignored with a note.
    """
    headers = [header.lower() for header in table.headers]
    columns = {key: headers.index(key) for key in UNSNAPPABLE_TAG_KEYS if key in headers}
    if not columns:
        return None

    @cache  # few combinations of tags occur
    def is_row_unsnappable(*cells: str) -> bool:
        return is_unsnappable(dict(zip(columns, map(str.lower, cells), strict=True)))

    texts = [iter_texts(table.cells_of(column).text) for column in columns.values()]
    unsnappable = np.fromiter(map(is_row_unsnappable, *texts), bool, len(table))
    if len(table) and unsnappable.all():  # it must spell no in some way that `_NO` lacks
        names = list_some([quote(table.headers[column]) for column in columns.values()])
        log.note(
            f"{table.name}: by {names}, every link would be a tunnel or the like, so that was "
            "ignored. To keep places from snapping to tunnels, mark the links with yes and no."
        )
        return None
    return unsnappable if unsnappable.any() else None
