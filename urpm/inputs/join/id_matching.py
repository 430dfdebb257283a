"""Find the places that ids refer to, even where a spreadsheet has respelled them.

A spreadsheet turns the id 007 into 7, and 12 into 12.0. So an id that matches nothing exactly is
taken for the one place that it equals as a number, if no other id claims that place. Ids that were
typed into the spec on both sides must match exactly.

A place that `only` or `without` has *left out* is not found. But other tables may still name it,
and their rows for it are dropped, where those for an unknown id would be refused.
"""

from collections import defaultdict

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.matching import MOST_IDS_TO_SUGGEST, loose_form
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Ints
from urpm.model.errors import InputError, count, list_some, quote, suggest_nearest

NOT_FOUND = -1


def pairs_of_kept_places(lists: list[PlaceList], log: ReadLog, tail: Ids, head: Ids) -> Flags:
    """Return which rows have no end that is only a left-out place of the `lists`.

    An end's ids are taken for those of a list only if it knows them all, since clients and sites
    may be numbered alike.
    """
    indexes = [IdIndex(places, "", log) for places in lists]
    is_kept = np.ones(len(tail.codes), bool)
    for ids in (tail, head):
        fitting = [index for index in indexes if index.knows(ids).all()]
        if fitting:
            is_found = np.any([index.find(ids) != NOT_FOUND for index in indexes], axis=0)
            is_kept &= is_found[ids.codes]
    return is_kept


class IdIndex:
    """The ids of a list of places, among which a column of `Ids` can be looked up.

    Such a column holds its distinct `names`, and for each row a code, which is a position among
    those names. Messages call a place of the list a `noun`, such as "vertex". The noun may be
    empty if the index only finds ids, and refuses none.
    """

    def __init__(self, places: PlaceList, noun: str, log: ReadLog) -> None:
        self._place_ids = places.ids.names
        self._is_inline = places.ids.inline
        self._unfiltered = places.unfiltered
        self._log = log
        self._description = f"{noun} in {places.file}" if places.file else noun

    def find(self, ids: Ids) -> Ints:
        """Return the place of each of the column's distinct names, or else `NOT_FOUND`."""
        positions, _ = self._match(ids)
        return positions

    def has_all(self, ids: Ids) -> bool:
        return bool((self.find(ids) != NOT_FOUND).all())

    def find_left_out(self, ids: Ids) -> Flags:
        """Return which of the column's distinct names are of places that a filter has left out."""
        if self._unfiltered is None:
            return np.zeros(len(ids.names), bool)
        is_in_table = IdIndex(self._unfiltered, "", self._log).find(ids) != NOT_FOUND
        return is_in_table & (self.find(ids) == NOT_FOUND)

    def knows(self, ids: Ids) -> Flags:
        """Return which of the column's distinct names are of its places, or of left-out ones."""
        return (self.find(ids) != NOT_FOUND) | self.find_left_out(ids)

    def locate_unless_left_out(self, ids: Ids, remedy: str = "") -> Ints:
        """Return what `locate` does, but with `NOT_FOUND` for a row of a left-out place."""
        positions = self.find_and_note(ids)
        is_unknown = (positions == NOT_FOUND) & ~self.find_left_out(ids)
        self.refuse_unknown(ids, np.flatnonzero(is_unknown), remedy)
        return positions[ids.codes]

    def find_and_note(self, ids: Ids) -> Ints:
        """Return what `find` does, and add a note if any id was taken to be respelled."""
        positions, respelled = self._match(ids)
        if respelled:
            code = respelled[0]
            self._log.note(
                f"{ids.where_first(code)}: {quote(ids.names[code])} was taken for "
                f"{quote(self._place_ids[positions[code]])}, as if a spreadsheet had respelled it "
                f"({count(len(respelled), 'id')} like this). To be sure, spell them alike."
            )
        return positions

    def locate(self, ids: Ids, remedy: str = "") -> Ints:
        """Return the place of each row's id. One that matches nothing is an error."""
        positions = self.find_and_note(ids)
        self.refuse_unknown(ids, np.flatnonzero(positions == NOT_FOUND), remedy)
        return positions[ids.codes]

    def refuse_unknown(self, ids: Ids, unknown_codes: Ints, remedy: str = "") -> None:
        """Raise an error that names the ids with these codes, if there are any."""
        if not len(unknown_codes):
            return
        first_name, *other_names = (ids.names[code] for code in unknown_codes)
        suggestion = suggest_nearest(first_name, self._place_ids[:MOST_IDS_TO_SUGGEST])
        advice = f"{suggestion} {remedy or 'Correct it, or add it there.'}".lstrip()
        if self.find_left_out(ids)[unknown_codes[0]]:
            advice = "`only` or `without` leaves it out. Change that, or remove it here."
        others = f" Also unknown: {list_some(other_names, 4)}." if other_names else ""
        raise InputError(
            f"{ids.where_first(unknown_codes[0])}: {quote(first_name)} is not a "
            f"{self._description}. {advice}{others}"
        )

    def _match(self, ids: Ids) -> tuple[Ints, list[int]]:
        """Return the place of each distinct name, and the codes of those matched as respelled."""
        position_of_id = {place_id: position for position, place_id in enumerate(self._place_ids)}
        positions = np.array([position_of_id.get(name, NOT_FOUND) for name in ids.names], int)
        unmatched_codes = np.flatnonzero(positions == NOT_FOUND).tolist()
        if not unmatched_codes or (self._is_inline and ids.inline):
            return positions, []
        places_of_loose_id = defaultdict(list)
        for position, place_id in enumerate(self._place_ids):
            places_of_loose_id[loose_form(place_id, ids.any_case)].append(position)
        claimed = set(positions.tolist())
        if self._unfiltered:  # the id 7 of a left-out place must not be taken for a kept 007
            table_ids = set(self._unfiltered.ids.names)
            unmatched_codes = [code for code in unmatched_codes if ids.names[code] not in table_ids]
        respelled = []
        for code in unmatched_codes:
            candidates = places_of_loose_id[loose_form(ids.names[code], ids.any_case)]
            if len(candidates) == 1 and candidates[0] not in claimed:
                positions[code] = candidates[0]
                claimed.add(candidates[0])
                respelled.append(code)
        return positions, respelled
