"""Read the columns of the places that rules name: as groups, as yes and no, or as amounts."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import parse_flags
from urpm.inputs.cells.ids import Ids, natural_order
from urpm.inputs.cells.matching import CellSearch
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.tables.table import MOST_LISTED_HEADERS, TEXT, Cells, first_true
from urpm.inputs.join.plots import has_plots, plot_ids
from urpm.inputs.join.rules.given import GivenName
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import LARGEST_VALUE
from urpm.model.errors import InputError, count, list_some, quote, suggest_nearest
from urpm.model.plan_rules import NO_GROUP


class Groups(NamedTuple):
    """Some places, divided by the values of a column."""

    labels: tuple[str | None, ...]  # in natural order; just None if they are not divided
    group_of_place: Ints  # each place's position in `labels`, or NO_GROUP


@dataclass(frozen=True)
class RuleColumns:
    """The columns of the sites or of the clients, whose faults are told as those of a rule."""

    places: PlaceList
    noun: str  # "site" or "client"
    others: PlaceList
    """The clients if these are the sites, and the reverse. A column may be theirs by mistake."""
    log: ReadLog

    def has(self, name: str) -> bool:
        return self.places.kept_columns.has(name)

    def groups(self, column: GivenName | None) -> Groups:
        """Return the groups that `each` makes, or one group of all the places without it.

        A blank is in no group, except that a blank `node` stands for the place's own id. Values
        that differ only in case or spacing are one group, as they are to a spreadsheet's filter.
        """
        if column is None:
            return Groups((None,), np.zeros(len(self.places), np.int64))
        cells = self._cells("each", column)
        if has_plots(self.places) and self.places.kept_columns.is_read_by("node", column.text):
            cells = self._with_plots_in_blanks(cells)
        values = Ids.read(cells, inline=False, allow_blank=True)
        label_of_value = self._common_spellings(values)
        labels = list(dict.fromkeys(label_of_value.values()))
        if not labels:
            raise InputError(
                f"{column.where}: `each` names the column {quote(column.text)}, which is blank for "
                f"every {self.noun}, so there is no group. Fill it in, or name another."
            )
        labels = [labels[position] for position in natural_order(labels)]
        group_of_label = {label: group for group, label in enumerate(labels)}
        group_of_value = [
            group_of_label[label_of_value[value]] if value else NO_GROUP for value in values.names
        ]
        self._note_words_for_blank(values)
        return Groups(tuple(labels), np.array(group_of_value, np.int64)[values.codes])

    def flags(self, column: GivenName) -> Flags:
        """Return the places that a yes/no column under `among` marks. A blank is no."""
        cells = self._cells("among", column)
        with _pointing_at("among", column):
            return parse_flags(cells)

    def amounts(self, column: GivenName, counted: Ints, may_be_blank: Flags) -> Floats:
        """Return the number under `total` of each `counted` place. The others' are not read.

        A blank counts as 0, with a note, for the counted places that `may_be_blank`.
        """
        self._require("total", column)
        with _pointing_at("total", column):
            amounts = self.places.kept_columns.take(counted).numbers(column.text, self.log)
        is_missing = np.isnan(amounts)

        def describe(flags: Flags) -> str:
            place = self.describe_cell(column, int(counted[flags.argmax()]))
            like_this = f"{count(int(flags.sum()), self.noun)} like this"
            return f"{place} has no {quote(column.text)} ({like_this})"

        if (is_missing & ~may_be_blank).any():
            raise InputError(
                f"{describe(is_missing & ~may_be_blank)}, which the rule at {column.where} adds "
                "up. Give a number, or 0 if it adds nothing."
            )
        if is_missing.any():
            self.log.note(
                f"{describe(is_missing)}, so it adds nothing to that total, though it stays open. "
                "Give a number, or 0 to silence this note."
            )
        too_large = first_true(np.abs(amounts) > LARGEST_VALUE)
        if too_large is not None:
            raise InputError(
                f"{self.describe_cell(column, int(counted[too_large]))} has too large a "
                f"{quote(column.text)}. Use numbers below 1e100."
            )
        return np.where(is_missing, 0.0, amounts)

    def describe_cell(self, column: GivenName, place: int) -> str:
        """Return where a place's cell in a column is and the place's id, as a message starts."""
        where = self.places.kept_columns.where(column.text, place) or self.places.ids.where(place)
        return f"{where}: {quote(self.places.ids.names[place])}"

    def header_over(self, value: str) -> str | None:
        """Return the header of the first column, other than the ids, that has a value in a cell."""
        kept_columns = self.places.kept_columns
        for header in kept_columns.headers:
            with suppress(InputError):  # a column that cannot be read is no help
                cells = kept_columns.located_cells(header, ReadLog())
                if not kept_columns.is_read_by("id", header) and CellSearch(cells).has(value):
                    return header
        return None

    def advice_for(self, name: str) -> str:
        """Return what to do about a name that is no column of these places."""
        headers = self.places.kept_columns.headers
        if self.others.kept_columns.has(name):
            other_noun = "client" if self.noun == "site" else "site"
            return (
                f"The {other_noun}s have such a column, but this rule reads the {self.noun}s'. Add "
                "it to their table, or bring it in with `join`."
            )
        if not headers:
            section = "sites" if self.noun == "site" else "vertices"
            return (
                f"They have no table. List them in one under `{section}`, in a spec or in what "
                "`from_spec` is given."
            )
        listed = f"Their columns are {list_some(headers, MOST_LISTED_HEADERS)}."
        return f"{suggest_nearest(name, headers)} {listed}".lstrip()

    def _require(self, key: str, column: GivenName) -> None:
        if not self.has(column.text):
            raise InputError(
                f"{column.where}: `{key}` is {quote(column.text)}, but the {self.noun}s have no "
                f"such column. {self.advice_for(column.text)}"
            )

    def _cells(self, key: str, column: GivenName) -> Cells:
        self._require(key, column)
        with _pointing_at(key, column):
            return self.places.kept_columns.located_cells(column.text, self.log)

    def _with_plots_in_blanks(self, cells: Cells) -> Cells:
        is_empty = cells.text == ""
        texts = np.where(is_empty, np.array(plot_ids(self.places), TEXT), cells.text)
        where_id = self.places.ids.where
        return Cells(texts, lambda row: where_id(row) if is_empty[row] else cells.where(row))

    def _common_spellings(self, values: Ids) -> dict[str, str]:
        """Return, for each value but the blank, the commonest of the ways in which it is spelt."""
        uses = dict(zip(values.names, np.bincount(values.codes).tolist(), strict=True))
        spellings_of_form = defaultdict(list)
        for value in filter(None, values.names):
            spellings_of_form[_plain_form(value)].append(value)
        label_of_value: dict[str, str] = {}
        for spellings in spellings_of_form.values():
            commonest = min(spellings, key=lambda value: (-uses[value], value))
            label_of_value |= dict.fromkeys(spellings, _on_one_line(commonest))
        variants = [
            value for value, label in label_of_value.items() if _on_one_line(value) != label
        ]
        if variants:
            self.log.note(
                f"{values.where_first(values.names.index(variants[0]))}: {quote(variants[0])} was "
                f"taken for the group {quote(label_of_value[variants[0]])} "
                f"({count(len(variants), 'spelling')} like this). Spell them alike, or if they are "
                "different groups, let them differ by more than case and spacing."
            )
        return label_of_value

    def _note_words_for_blank(self, values: Ids) -> None:
        """Note a group such as NA, which may be a missing value or may be North America."""
        texts = Cells.from_texts(np.array(values.names, TEXT))
        code = first_true(is_blank(texts, np.full(len(texts), np.nan)) & (texts.text != ""))
        if code is not None:
            self.log.note(
                f"{values.where_first(code)}: {quote(values.names[code])} was taken for a group "
                f"like any other. If it means that the {self.noun} is in none, empty the cell."
            )


def _on_one_line(value: str) -> str:
    return " ".join(value.split())


def _plain_form(value: str) -> str:
    """Return a value in lower case with single spaces, and 12.0 as 12."""
    form = _on_one_line(value.casefold())
    whole_part = form.removesuffix(".0")
    return whole_part if whole_part.isdigit() else form


@contextmanager
def _pointing_at(key: str, column: GivenName) -> Iterator[None]:
    """Add, to an error in a column's cells, which rule reads that column."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} The column is read by `{key}` at {column.where}.") from None
