"""Which column holds lengths, and which of its values mean that there is no route."""

import re

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.distance_sources import Routes
from urpm.drafting.settings import Setting, choice
from urpm.drafting.vocabulary import ID, LENGTH, NOT_LENGTH, is_coordinate, weight_rank
from urpm.inputs.cells.meanings import ONEWAY, REVERSE_LENGTH
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, list_some, quote

_OFFERED = 4
_NINES = re.compile(r"9{3,}")
_FAR_BEYOND = 2  # times the longest other length, for a row of nines to be a code
_DOUBT = "Which column is the length to minimise?"


def length_columns(routes: Routes) -> list[Column]:
    """The likeliest first. Columns that are not named as lengths count only if none is."""
    ends = [own for own in (routes.tail, routes.head) if own]
    spare = [own for own in routes.source.columns if own not in ends and _may_be_length(own)]
    if routes.form == "pairs":  # what is the same on all of a place's rows belongs to the place
        sides = [end for end in ends if not end.is_distinct]
        spare = [own for own in spare if not any(map(own.follows, sides))] or spare
    named = [own for own in spare if LENGTH.fits(own.header)]
    named = [own for own in named if not REVERSE_LENGTH.fits(own.header)] or named
    if named or routes.form == "lines":
        return sorted(
            named, key=lambda own: (not own.numbers.any(), fold_header(own.header) != "length")
        )
    return sorted(
        spare, key=lambda own: (weight_rank(own.header) is not None, not own.has_fractions)
    )


def length_setting(routes: Routes, columns: list[Column]) -> Setting:
    headers = [own.header for own in columns[: _OFFERED + 1]]
    if routes.form == "lines" and not (routes.tail and headers):
        guess = "Each line's length is measured in metres."
        if not headers:
            return Setting("length", None, guess)
        return choice("length", None, f"{guess} Should a column count instead?", headers)
    if not headers:
        if routes.form == "graph":
            return choice("length", "1", "No column holds lengths. Does each link count as 1?", [])
        raise InputError(
            f"{routes.source.label}: no column holds lengths. Add one, such as `length`."
        )
    if len(headers) > 1:
        return choice("length", headers[0], _DOUBT, headers[1:])
    return Setting("length", headers[0], f"{quote(headers[0])} is the length.")


def unreachable_settings(columns: list[Column], *, negatives_close: bool = False) -> list[Setting]:
    numbers = np.concatenate([own.numbers for own in columns])
    numbers = np.unique(numbers[np.isfinite(numbers)])
    codes = list(dict.fromkeys(word for own in columns for word in own.words))
    if not negatives_close and (numbers < 0).sum() == 1:
        codes.append(f"{numbers[0]:.15g}")
    if len(numbers) > 1 and numbers[-1] > _FAR_BEYOND * numbers[-2]:
        codes += filter(_NINES.fullmatch, [f"{numbers[-1]:.15g}"])
    if not codes or len(codes) > _OFFERED:
        return []
    doubt = (
        f"Does {list_some(list(map(quote, codes)))} mean that there is no route? If not, delete "
        "this."
    )
    return [Setting("unreachable", codes[0] if len(codes) == 1 else tuple(codes), doubt=doubt)]


def _may_be_length(column: Column) -> bool:
    header = column.header
    is_other = any(own.fits(header) for own in (ID, NOT_LENGTH, ONEWAY)) or is_coordinate(header)
    return bool(header) and not is_other and not column.is_row_number and column.is_quantity
