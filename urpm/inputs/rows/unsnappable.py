"""Which links are off the ground: tunnels, underground and indoor ways, ferries and car trains.

Routes may use such a link, but nobody can step onto it from the side, so no place snaps to it.
The signs are OpenStreetMap's tags, which layers and graphs that come from it keep as columns.
"""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from urpm.inputs.cells.table import Table, iter_texts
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
    """Return whether a link with these tags can be entered only at its ends."""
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
    """Return which rows of a table of links are off the ground, or None if none is."""
    headers = [header.lower() for header in table.headers]
    columns = {key: headers.index(key) for key in UNSNAPPABLE_TAG_KEYS if key in headers}

    @cache
    def is_row_off_ground(*cells: str) -> bool:
        return is_unsnappable(dict(zip(columns, map(str.lower, cells), strict=True)))

    if not columns:
        return None
    texts = [iter_texts(table.cells_of(column).text) for column in columns.values()]
    off_ground = np.fromiter(map(is_row_off_ground, *texts), bool, len(table))
    if len(table) and off_ground.all():  # its words for no must be others than ours
        names = list_some([quote(table.headers[column]) for column in columns.values()])
        log.note(
            f"{table.name}: by {names}, every link would be a tunnel or the like, so that was "
            "ignored. To keep places from snapping to tunnels, mark the links with yes and no."
        )
        return None
    return off_ground if off_ground.any() else None
