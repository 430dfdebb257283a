"""Line up pandas objects with the clients or the sites: by label, or where that fails by position.

A pandas index may hold ids, or only the row numbers that sorting and filtering have left. Position
is used silently only where no label speaks against it.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from urpm.inputs.arrays.cells import id_text, read_place_ids
from urpm.inputs.cells.matching import MOST_IDS_TO_SUGGEST
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.spec.items import is_pandas
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, list_some, quote, suggest_nearest


@dataclass(frozen=True)
class Labels:
    """The index or the columns of one argument of `from_arrays`, as text."""

    argument: str  # the keyword of that argument
    attribute: str  # "index" or "columns"
    names: list[str]
    index_name: object  # what pandas has as the name of the index itself
    may_number_rows: bool  # whether they are whole numbers, in an index with no name

    @property
    def is_default(self) -> bool:
        """Whether they are pandas' default index: 0, 1, 2 and so on, in order."""
        return self.may_number_rows and self.names == _row_numbers(len(self.names))

    @property
    def is_rearranged_default(self) -> bool:
        """Whether they are the default index, or what sorting or stacking tables makes of it."""
        distinct = set(self.names)
        return self.may_number_rows and distinct == set(_row_numbers(len(distinct)))

    def __str__(self) -> str:
        return f"`{self.argument}.{self.attribute}`"


def labels_of(keyword: str, argument: Any, attribute: str = "index") -> Labels | None:
    """Return the index or the columns of an argument, or None if it is not a pandas object."""
    if not is_pandas(argument):
        return None
    index = getattr(argument, attribute)
    may_number_rows = index.name is None and index.dtype.kind in "iu"
    names = [id_text(label) for label in index]
    return Labels(keyword, attribute, names, index.name, may_number_rows)


@dataclass(frozen=True)
class Axis:
    """The clients or the sites in their given order, with every set of labels known for them."""

    name: str
    """Either "clients" or "sites"."""
    places: PlaceList
    log: ReadLog
    id_source: str = ""
    """What messages call the source of the ids. It is empty if the ids are mere positions."""
    series_labels: Labels | None = None
    """The index of the Series that gave the ids, if one did."""
    frame_labels: Labels | None = None
    """The labels that the matrix or the points have for these places, in this order."""

    def __len__(self) -> int:
        return len(self.places)

    @property
    def ids(self) -> list[str]:
        return self.places.ids.names

    @classmethod
    def from_ids(cls, name: str, ids: Any, log: ReadLog) -> "Axis":
        """Return the axis that the argument `clients` or `sites` lists."""
        return cls(name, read_place_ids(name, ids), log, f"`{name}`", labels_of(name, ids))

    @classmethod
    def from_labels(
        cls, name: str, size: int, labels: Labels | None, log: ReadLog, *, by_position: bool = False
    ) -> "Axis":
        """Return `size` places whose ids are another argument's `labels`.

        They are numbered from 0 instead if there are no labels, if those look like row numbers, or
        if the caller asks for that with `by_position`.
        """
        if labels is None or labels.is_default:
            return cls(name, read_place_ids(name, range(size)), log)
        attribute = f"{labels.argument}.{labels.attribute}"
        if by_position or labels.is_rearranged_default:
            log.note(
                f"{labels} may be only row numbers, so the {name} are called 0, 1 and so on, by "
                f"position. If it holds their ids, add `{name}={attribute}`."
            )
            return cls(name, read_place_ids(name, range(size)), log, frame_labels=labels)
        _require_distinct(labels)
        places = read_place_ids(attribute, labels.names)
        return cls(name, replace(places, file=name), log, str(labels), frame_labels=labels)

    def adopt_labels(self, labels: Labels | None, size: int) -> tuple["Axis", Ints]:
        """Return an axis that also knows its places by these labels, and each place's row.

        The labels are those of the matrix or the points, which has `size` rows. Other arguments may
        then be labelled in the same way.
        """
        rows = self.find_rows(labels, size)
        if labels is None or labels.is_default:
            return self, rows
        in_order = replace(labels, names=[labels.names[row] for row in rows])
        return replace(self, frame_labels=in_order), rows

    def find_rows(self, labels: Labels | None, size: int) -> Ints:
        """Return each place's row in an argument that has `size` rows with these labels.

        Labels that are meant as ids but do not match are an error. Any other doubt is a note.
        """
        by_position = np.arange(size)
        if labels is None:
            return by_position
        if self._shares_table_with_ids(labels):
            if labels.argument == "distances" and self._are_ids_in_other_order(labels):
                self._note_position(labels, f"may be row numbers, or the ids in {self.id_source}")
            return by_position
        if labels.is_default:
            self._note_default_index(labels)
            return by_position
        by_label = self._match_labels(labels, size)
        if by_label is not None:
            return by_label
        if self._must_be_ids(labels):
            self._refuse_mismatch(labels)
        if size == len(self) and labels.names != self.ids:
            if self.id_source:
                self._note_position(labels, f"does not hold the ids in {self.id_source}")
            else:
                self._note_position(labels, f"has labels, but the {self.name} have none")
        return by_position

    def _match_labels(self, labels: Labels, size: int) -> Ints | None:
        """Return each place's row, if the labels are one of the sets known for these places."""
        known_sets = [self.ids] if self.id_source else []
        for known in (self.frame_labels, self.series_labels):
            if known and not known.is_default:
                known_sets.append(known.names)
        for names in known_sets:
            if names == labels.names:
                return np.arange(size)
            if len(names) == size and len(set(names)) == size and set(names) == set(labels.names):
                if names is self.ids and labels.is_rearranged_default:
                    self.log.note(
                        f"{labels} was matched by label to {self.id_source}. If it holds only row "
                        f"numbers, pass `{labels.argument}.to_numpy()` to go by position."
                    )
                row_of_label = {label: row for row, label in enumerate(labels.names)}
                return np.array([row_of_label[name] for name in names])
        return None

    def _shares_table_with_ids(self, labels: Labels) -> bool:
        """Tell whether the labelled argument and the ids seem to be columns of one table."""
        of_ids = self.series_labels
        if of_ids is None:
            return False
        return (of_ids.index_name, of_ids.names) == (labels.index_name, labels.names)

    def _are_ids_in_other_order(self, labels: Labels) -> bool:
        return labels.names != self.ids and set(labels.names) == set(self.ids)

    def _must_be_ids(self, labels: Labels) -> bool:
        """Tell whether labels are meant as ids. If not, `clients` or `sites` may be new names."""
        if not self.id_source or (labels.is_rearranged_default and len(labels.names) == len(self)):
            return False
        frame_has_ids = self.frame_labels is not None and not self.frame_labels.may_number_rows
        if frame_has_ids and not labels.may_number_rows:
            return True
        loose_ids = set(map(_loose_form, self.ids))
        return not loose_ids.isdisjoint(map(_loose_form, labels.names))

    def _refuse_mismatch(self, labels: Labels) -> None:
        """Raise an error that lists the ids that the labels lack, and their unknown ones."""
        _require_distinct(labels)
        expected = self.ids
        source = self.id_source
        if self.frame_labels and set(expected).isdisjoint(labels.names):
            expected = self.frame_labels.names
            source = str(self.frame_labels)
        expected_set = set(expected)
        label_set = set(labels.names)
        missing = [name for name in expected if name not in label_set]
        unknown = [name for name in labels.names if name not in expected_set]
        faults = []
        suggestion = ""
        if missing:
            faults.append(f"lacks {list_some([*map(quote, missing)])} of {source}")
        if unknown:
            faults.append(f"has {list_some([*map(quote, unknown)])}, which {source} lacks")
            suggestion = suggest_nearest(unknown[0], missing[:MOST_IDS_TO_SUGGEST])
        advice = f"{suggestion} Give both the same labels".lstrip()
        raise InputError(
            f"{labels} {', and '.join(faults)}. {advice}; or pass `{labels.argument}.to_numpy()` "
            f"if its order is that of the {self.name}."
        )

    def _note_default_index(self, labels: Labels) -> None:
        """Note an argument with pandas' default index, if other labels suggest another order."""
        frame_labels = self.frame_labels
        if len(labels.names) != len(self) or (labels.names == self.ids and not frame_labels):
            return
        if frame_labels and frame_labels.names != labels.names:
            self._note_position(labels, f"only counts from 0, while {frame_labels} has labels")
        elif self.series_labels or self._are_ids_in_other_order(labels):
            self._note_position(
                labels, f"only counts from 0, unlike {self.series_labels or self.id_source}"
            )

    def _note_position(self, labels: Labels, reason: str) -> None:
        self.log.note(
            f"{labels} {reason}, so it was matched to the {self.name} by position. To go by "
            "label, give both the same ids; to confirm the order, pass "
            f"`{labels.argument}.to_numpy()`."
        )


def refuse_transposed(
    row_labels: Labels | None,
    column_labels: Labels | None,
    clients: Axis | None,
    sites: Axis | None,
) -> None:
    """Refuse a matrix whose labels match the given clients and sites only when it is turned."""

    def matches(client_labels: Labels | None, site_labels: Labels | None) -> list[bool]:
        """Return, for each side that can be compared, whether its labels are the ids."""
        return [
            set(labels.names) == set(axis.ids)
            for labels, axis in ((client_labels, clients), (site_labels, sites))
            if labels and axis and not labels.is_rearranged_default
        ]

    as_given = matches(row_labels, column_labels)
    if_turned = matches(column_labels, row_labels)
    if as_given and not any(as_given) and if_turned and all(if_turned):
        raise InputError(
            "distances: its rows are the sites and its columns the clients. Give `distances.T`."
        )


def _require_distinct(labels: Labels) -> None:
    repeated = [quote(name) for name, uses in Counter(labels.names).items() if uses > 1]
    if repeated:
        raise InputError(f"{labels} repeats {list_some(repeated)}. Give each place once.")


def _row_numbers(size: int) -> list[str]:
    return [str(row) for row in range(size)]


def _loose_form(name: str) -> str:
    return name.casefold().lstrip("0")
