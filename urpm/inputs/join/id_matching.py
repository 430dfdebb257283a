"""Find the places that ids refer to, even where a spreadsheet has respelled them."""

import re
from collections import defaultdict
from decimal import Decimal

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, list_some, quote, suggest_nearest

_SUGGESTIONS = 20_000  # ids searched for a near spelling; more would delay the message


class IdIndex:
    """The ids of a list of places, which messages call by `noun`, for other rows to refer to."""

    def __init__(self, places: PlaceList, noun: str, log: ReadLog) -> None:
        self._names, self._inline, self._log = places.ids.names, places.ids.inline, log
        self._what = f"{noun} in {places.file}" if places.file else noun

    def find(self, ids: Ids) -> Ints:
        """The position of each of the distinct names, or -1."""
        return self._match(ids)[0]

    def has_all(self, ids: Ids) -> bool:
        return bool((self.find(ids) >= 0).all())

    def find_and_note(self, ids: Ids) -> Ints:
        """As `find`, with a note if any id was respelled."""
        positions, respelled = self._match(ids)
        if respelled:
            code = respelled[0]
            self._log.note(
                f"{ids.where_first(code)}: {quote(ids.names[code])} was taken for "
                f"{quote(self._names[positions[code]])}, as if a spreadsheet had respelled it "
                f"({count(len(respelled), 'id')} like this). To be sure, spell them alike."
            )
        return positions

    def locate(self, ids: Ids, remedy: str = "") -> Ints:
        """The position of each row's id. One that matches nothing is an error."""
        positions = self.find_and_note(ids)
        self.refuse(ids, np.flatnonzero(positions < 0), remedy)
        return positions[ids.codes]

    def refuse(self, ids: Ids, unknown: Ints, remedy: str = "") -> None:
        if len(unknown):
            name, *others = (ids.names[code] for code in unknown)
            near = suggest_nearest(name, self._names[:_SUGGESTIONS])
            advice = f"{near} {remedy or 'Correct it, or add it there.'}".lstrip()
            more = f" Also unknown: {list_some(others, 4)}." if others else ""
            raise InputError(
                f"{ids.where_first(unknown[0])}: {quote(name)} is not a {self._what}. "
                f"{advice}{more}"
            )

    def _match(self, ids: Ids) -> tuple[Ints, list[int]]:
        index = {name: k for k, name in enumerate(self._names)}
        positions = np.array([index.get(name, -1) for name in ids.names], int)
        respelled = []
        if (positions < 0).any() and not (self._inline and ids.inline):
            alike_ids, taken = defaultdict(list), set(positions.tolist())
            for k, name in enumerate(self._names):
                alike_ids[_loosely(name, ids.any_case)].append(k)
            for code in np.flatnonzero(positions < 0).tolist():
                alike = alike_ids[_loosely(ids.names[code], ids.any_case)]
                if len(alike) == 1 and alike[0] not in taken:
                    positions[code] = alike[0]
                    taken.add(alike[0])
                    respelled.append(code)
        return positions, respelled


def _loosely(name: str, any_case: bool) -> Decimal | str:
    """What a spreadsheet leaves of an id: of 007, the number 7."""
    if re.fullmatch(r"-?[0-9]{1,25}([.,][0-9]{1,25})?", name):
        return Decimal(name.replace(",", "."))
    return name.casefold() if any_case else name
