"""Find the cells that hold a value which a spec gives, as a filter or a comparison does.

A spreadsheet turns 007 into 7, and 12 into 12.0, so texts match if they are equal as numbers. Words
match in any case, as they do in a spreadsheet's own filters. Ids are held more strictly.
"""

import re
import unicodedata
from collections import defaultdict
from decimal import Decimal
from functools import cached_property

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import Cells
from urpm.inputs.text import tidy_name
from urpm.model.arrays import Flags, Ints
from urpm.model.errors import list_some, quote, suggest_nearest

MOST_IDS_TO_SUGGEST = 20_000  # ids searched for a near spelling; more would delay the message
_NUMERIC_ID = re.compile(r"-?[0-9]{1,25}([.,][0-9]{1,25})?")
_DATE_AT_MIDNIGHT = re.compile(
    r"(\d{4}-\d\d-\d\d)[ T]00:00(:00(\.0+)?)?"
)  # as a workbook has a day
_NOT_A_LETTER = re.compile(r"[\W_]+")


def loose_form(name: str, any_case: bool) -> Decimal | str:
    """Return what a spreadsheet leaves of an id, such as the number 7 of 007."""
    if _NUMERIC_ID.fullmatch(name):
        return Decimal(name.replace(",", "."))
    if not any_case:
        return name
    date = _DATE_AT_MIDNIGHT.fullmatch(name)
    return date[1] if date else name.casefold()


def are_equal(first: Cells, second: Cells) -> Flags:
    """Return the rows in which two columns hold the same text, in any case, or the same number."""
    code_of_form: dict[Decimal | str, int] = {}

    def codes_of(cells: Cells) -> Ints:
        texts = Ids.read(cells, inline=False, allow_blank=True)
        forms = [loose_form(name, any_case=True) for name in texts.names]
        codes = [code_of_form.setdefault(form, len(code_of_form)) for form in forms]
        return np.array(codes, int)[texts.codes]

    return codes_of(first) == codes_of(second)


class CellSearch:
    """A search for values among the cells of one column.

    Where the cells `are_ids`, case counts, and an id that is there exactly as it is asked for
    matches no other spelling.
    """

    def __init__(self, cells: Cells, *, are_ids: bool = False) -> None:
        self._texts = Ids.read(cells, inline=False, allow_blank=True)
        self._are_ids = are_ids

    def has(self, value: str) -> bool:
        return bool(self._codes_of(value))

    def find(self, values: tuple[str, ...]) -> Flags:
        """Return which cells hold any of the values."""
        is_wanted = np.zeros(len(self._texts.names), bool)
        is_wanted[[code for value in values for code in self._codes_of(value)]] = True
        return is_wanted[self._texts.codes]

    def describe_near_miss(self, values: tuple[str, ...]) -> str:
        """Return a sentence on a cell that is one of the values but for its signs or accents."""
        matching_codes = {code for value in values for code in self._codes_of(value)}
        value_of_letters = {_bare_letters(value): value for value in values}
        for code, name in enumerate(self._texts.names):
            letters = _bare_letters(name)
            is_word = any(map(str.isalpha, letters))
            if letters in value_of_letters and is_word and code not in matching_codes:
                return (
                    f"{self._texts.where_first(code)}: {quote(name)} was not taken for "
                    f"{quote(value_of_letters[letters])}. If it is the same, spell them alike."
                )
        return ""

    def advice_for(self, value: str) -> str:
        """Return a sentence on a value that no cell holds: the nearest, or some that are there."""
        names = self._texts.names[:MOST_IDS_TO_SUGGEST]
        return suggest_nearest(value, names, f"It has {list_some([*map(quote, names)])}.")

    def _codes_of(self, value: str) -> list[int]:
        name = tidy_name(value)
        if self._are_ids and name in self._code_of_name:
            return [self._code_of_name[name]]
        return self._codes_of_form.get(loose_form(name, any_case=not self._are_ids), [])

    @cached_property
    def _code_of_name(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self._texts.names)}

    @cached_property
    def _codes_of_form(self) -> dict[Decimal | str, list[int]]:
        codes = defaultdict(list)
        for code, name in enumerate(self._texts.names):
            codes[loose_form(name, any_case=not self._are_ids)].append(code)
        return codes


def _bare_letters(text: str) -> str:
    """Return a text's letters and digits in lower case, without accents, spaces or signs."""
    return _NOT_A_LETTER.sub("", unicodedata.normalize("NFKD", text)).casefold()
