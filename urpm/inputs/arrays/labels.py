"""Line up pandas objects with the clients or the sites: by label, or where that fails by position.

An index may hold ids, or only the row numbers that sorting and filtering have left. Position is
used silently only where no label speaks against it.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from urpm.inputs.arrays.cells import id_text, is_pandas, list_places
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, list_some, quote, suggest_nearest

_SUGGESTIONS = 20_000  # ids searched for a near spelling; more would delay the message


@dataclass(frozen=True)
class Labels:
    owner: str  # the argument that has them
    part: str  # index or columns
    names: list[str]
    title: object  # the index's own name
    may_number_rows: bool  # whether they are whole numbers, in an index with no name

    @property
    def is_default(self) -> bool:
        return self.may_number_rows and self.names == _numbers(len(self.names))

    @property
    def numbers_rows(self) -> bool:
        """Whether they are what sorting or stacking tables makes of the default."""
        distinct = set(self.names)
        return self.may_number_rows and distinct == set(_numbers(len(distinct)))

    def __str__(self) -> str:
        return f"`{self.owner}.{self.part}`"


def labels_of(owner: str, given: Any, part: str = "index") -> Labels | None:
    if not is_pandas(given):
        return None
    index = getattr(given, part)
    may_number_rows = index.name is None and index.dtype.kind in "iu"
    return Labels(owner, part, [id_text(own) for own in index], index.name, may_number_rows)


@dataclass(frozen=True)
class Axis:
    """The clients or the sites, in order."""

    name: str
    places: PlaceList
    log: ReadLog
    ids_from: str = ""  # for messages; empty where the ids are mere positions
    beside: Labels | None = None  # the index of the Series that gave the ids
    frame: Labels | None = None  # a DataFrame's labels for these places, in this order

    def __len__(self) -> int:
        return len(self.places)

    @property
    def ids(self) -> list[str]:
        return self.places.ids.names

    @classmethod
    def given(cls, name: str, ids: Any, log: ReadLog) -> "Axis":
        return cls(name, list_places(name, ids), log, f"`{name}`", labels_of(name, ids))

    @classmethod
    def implied(
        cls, name: str, size: int, labels: Labels | None, log: ReadLog, keep_numbers: bool = False
    ) -> "Axis":
        if labels is None or labels.is_default:
            return cls(name, list_places(name, range(size)), log)
        if keep_numbers or labels.numbers_rows:
            log.note(
                f"{labels} may be only row numbers, so the {name} are called 0, 1 and so on, by "
                f"position. If it holds their ids, add `{name}={labels.owner}.{labels.part}`."
            )
            return cls(name, list_places(name, range(size)), log, frame=labels)
        _require_distinct(labels)
        places = list_places(f"{labels.owner}.{labels.part}", labels.names)
        return cls(name, replace(places, file=name), log, str(labels), frame=labels)

    def joined(self, labels: Labels | None, size: int) -> tuple["Axis", Ints]:
        """As `order`, for the matrix or the points, whose labels then stand for these places."""
        order = self.order(labels, size)
        if labels is None or labels.is_default:
            return self, order
        return replace(self, frame=replace(labels, names=[labels.names[k] for k in order])), order

    def order(self, labels: Labels | None, size: int) -> Ints:
        """Where each place is among `size` rows with these labels."""
        by_position = np.arange(size)
        if labels is None:
            return by_position
        if self._is_beside(labels):
            if labels.owner == "distances" and self._is_shuffle(labels):
                self._note_position(labels, f"may be row numbers, or the ids in {self.ids_from}")
            return by_position
        if labels.is_default:
            self._note_default(labels)
            return by_position
        others = [own.names for own in (self.frame, self.beside) if own and not own.is_default]
        for names in ([self.ids] if self.ids_from else []) + others:
            if names == labels.names:
                return by_position
            if len(names) == size and len(set(names)) == size and set(names) == set(labels.names):
                if names is self.ids and labels.numbers_rows:
                    self.log.note(
                        f"{labels} was matched by label to {self.ids_from}. If it holds only row "
                        f"numbers, pass `{labels.owner}.to_numpy()` to go by position."
                    )
                row = {name: k for k, name in enumerate(labels.names)}
                return np.array([row[name] for name in names])
        if self._is_comparable(labels):
            self._refuse(labels)
        if size == len(self) and labels.names != self.ids:
            fault = f"does not hold the ids in {self.ids_from}"
            self._note_position(
                labels, fault if self.ids_from else f"has labels, but the {self.name} have none"
            )
        return by_position

    def _is_beside(self, labels: Labels) -> bool:
        """Whether they and the ids seem to be columns of one table."""
        own = self.beside
        return own is not None and (own.title, own.names) == (labels.title, labels.names)

    def _is_shuffle(self, labels: Labels) -> bool:
        return labels.names != self.ids and set(labels.names) == set(self.ids)

    def _is_comparable(self, labels: Labels) -> bool:
        """Whether they must be ids. If not, `clients` or `sites` may be giving new names."""
        if not self.ids_from or (labels.numbers_rows and len(labels.names) == len(self)):
            return False
        if self.frame and not self.frame.may_number_rows and not labels.may_number_rows:
            return True
        own, theirs = ({_loosely(name) for name in names} for names in (self.ids, labels.names))
        return not own.isdisjoint(theirs)

    def _refuse(self, labels: Labels) -> None:
        _require_distinct(labels)
        known = self.ids
        where = self.ids_from
        if self.frame and set(known).isdisjoint(labels.names):
            known, where = self.frame.names, str(self.frame)
        own, theirs = set(known), set(labels.names)
        missing = [name for name in known if name not in theirs]
        extra = [name for name in labels.names if name not in own]
        faults = [f"lacks {list_some([*map(quote, missing)])} of {where}"] if missing else []
        faults += [f"has {list_some([*map(quote, extra)])}, which {where} lacks"] if extra else []
        near = suggest_nearest(extra[0], missing[:_SUGGESTIONS]) if extra else ""
        raise InputError(
            f"{labels} {', and '.join(faults)}. {near + ' ' if near else ''}Give both the same "
            f"labels; or pass `{labels.owner}.to_numpy()` if its order is that of the {self.name}."
        )

    def _note_default(self, labels: Labels) -> None:
        if len(labels.names) != len(self) or (labels.names == self.ids and not self.frame):
            return
        if self.frame and self.frame.names != labels.names:
            self._note_position(labels, f"only counts from 0, while {self.frame} has labels")
        elif self.beside or self._is_shuffle(labels):
            self._note_position(
                labels, f"only counts from 0, unlike {self.beside or self.ids_from}"
            )

    def _note_position(self, labels: Labels, reason: str) -> None:
        self.log.note(
            f"{labels} {reason}, so it was matched to the {self.name} by position. To go by "
            "label, give both the same ids; to confirm the order, pass "
            f"`{labels.owner}.to_numpy()`."
        )


def refuse_transposed(labels: list[Labels | None], axes: list[Axis | None]) -> None:
    def fit(order: list[Labels | None]) -> list[bool]:
        return [
            set(own.names) == set(axis.ids)
            for own, axis in zip(order, axes, strict=True)
            if own and axis and not own.numbers_rows
        ]

    straight, turned = fit(labels), fit(labels[::-1])
    if straight and not any(straight) and turned and all(turned):
        raise InputError(
            "distances: its rows are the sites and its columns the clients. Give `distances.T`."
        )


def _require_distinct(labels: Labels) -> None:
    if repeated := [quote(name) for name, uses in Counter(labels.names).items() if uses > 1]:
        raise InputError(f"{labels} repeats {list_some(repeated)}. Give each place once.")


def _numbers(size: int) -> list[str]:
    return [str(k) for k in range(size)]


def _loosely(name: str) -> str:
    return name.casefold().lstrip("0")
