"""Write numbers as people read them, with no more digits than mean something."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

# Outside this range a number would be mostly zeros, so it is written in scientific notation.
_LEAST_PLAIN = 1e-4
_GREATEST_PLAIN = 1e13

_WORD_FOR_POWER = {9: "billion", 6: "million"}
_MOST_DECIMALS_BEFORE_WORD = 2  # as in "22.55 million"
_ERROR_DIGITS = 2  # a standard error is itself known no better
_ERRORS_TO_UPPER_LIMIT = 2  # standard errors above an estimate of 0, which is about 95% sure
_CENT_DECIMALS = 2
_LEAST_IN_CENTS = 0.1  # an estimate of less money needs fractions of a cent to have two digits
_ROUNDING = 1e-12  # numbers this close differ only by how they were summed
_TEN_PERCENT = 0.0995  # the least share that rounds to 10%


@dataclass(frozen=True)
class NumberFormat:
    """A way to write numbers that are to be compared, so that all end at the same place.

    Call it with a number to get the text. Its other methods mostly return an adjusted format.
    """

    decimals: int  # the last place that is written; -2 rounds to hundreds
    scientific_digits: int | None = None  # if set, this many significant digits, as in 1.23e+15

    @classmethod
    def with_digits(cls, typical: float, digits: int) -> "NumberFormat":
        """Return the format that gives a `typical` number this many significant digits."""
        if not typical:
            return cls(0)
        decimals = digits - 1 - math.floor(math.log10(abs(typical)))
        is_plain = _LEAST_PLAIN <= abs(typical) < _GREATEST_PLAIN
        return cls(decimals, None if is_plain else digits)

    @classmethod
    def with_at_least_digits(cls, typical: float, digits: int) -> "NumberFormat":
        """Return the format of `with_digits`, but one that keeps every digit before the point."""
        number_format = cls.with_digits(typical, digits)
        if number_format.scientific_digits:
            return number_format
        return cls(max(0, number_format.decimals))

    def __call__(self, number: float) -> str:
        if self.scientific_digits:
            return f"{number + 0.0:.{self.scientific_digits}g}"
        number = round(number, self.decimals) + 0.0  # adding turns -0 into 0
        for power, word in _WORD_FOR_POWER.items():
            decimals_before_word = power + self.decimals
            if abs(number) >= 10**power and decimals_before_word <= _MOST_DECIMALS_BEFORE_WORD:
                return f"{number / 10**power:,.{max(0, decimals_before_word)}f} {word}"
        return f"{number:,.{max(0, self.decimals)}f}"

    def in_full(self, number: float) -> str:
        """Return a number's text with no word such as 'million', to stand above smaller ones."""
        if self.scientific_digits:
            return self(number)
        return f"{round(number, self.decimals) + 0.0:,.{max(0, self.decimals)}f}"

    def or_dash(self, number: float | None) -> str:
        """Return the number's text, or a dash for None."""
        return "-" if number is None else self(number)

    def with_error(self, number: float, error: float | None) -> str:
        """Return the text of an estimate and its standard error, such as '12.3 ± 0.4'.

        An error that does not reach the last digit is left out. An estimate that rounds to 0 is
        written as an upper limit, such as '< 0.02', so that only an exact 0 shows as 0.
        """
        upper_limit = self.upper_limit(number, error)
        if upper_limit is not None:
            return f"< {self(upper_limit)}" if upper_limit else "0"
        rounded_error = round(error or 0.0, self.decimals)
        if not rounded_error:
            return self(number)
        return f"{self(number)} ± {self(rounded_error)}"

    def upper_limit(self, number: float, error: float | None) -> float | None:
        """Return about the most that an estimate can be, if it rounds to 0, and otherwise None."""
        if round(number, self.decimals):
            return None
        last_place = 10.0**-self.decimals
        greatest = number + _ERRORS_TO_UPPER_LIMIT * (error or 0.0)
        return math.ceil(greatest / last_place) * last_place

    def with_more_digits(self, extra_digits: int) -> "NumberFormat":
        """Return this format, carried on for `extra_digits` further places."""
        scientific = self.scientific_digits + extra_digits if self.scientific_digits else None
        return NumberFormat(self.decimals + extra_digits, scientific)

    def for_money(self) -> "NumberFormat":
        """Return this format with two decimals if it has one, since nobody writes £12.5."""
        return self.with_more_digits(1) if self.decimals == 1 else self

    def without_zero_decimals(self, numbers: Iterable[float]) -> "NumberFormat":
        """Return this format without the last decimals that are zeros in all of these numbers."""
        if self.scientific_digits:
            return self
        numbers = list(numbers)
        for decimals in range(self.decimals):
            if all(_is_close(round(number, decimals), number) for number in numbers):
                return NumberFormat(decimals)
        return self

    def telling_apart(self, numbers: Iterable[float], most_extra_digits: int = 3) -> "NumberFormat":
        """Return this format with as few further digits as show these numbers to differ.

        If even `most_extra_digits` are too few for that, the format comes back unchanged.
        """
        ordered = sorted(numbers)
        distinct = [
            number
            for index, number in enumerate(ordered)
            if index == 0 or not _is_close(ordered[index - 1], number)
        ]
        for extra_digits in range(most_extra_digits + 1):
            finer = self.with_more_digits(extra_digits)
            if len({finer(number) for number in distinct}) == len(distinct):
                return finer
        return self

    def limited_by_error(self, error: float | None) -> "NumberFormat":
        """Return this format with no place beyond the second digit of a standard error."""
        if not error:
            return self
        return self._limited_by(NumberFormat.with_digits(error, _ERROR_DIGITS))

    def limited_to_digits(self, number: float, digits: int) -> "NumberFormat":
        """Return this format with no decimal beyond this many significant digits of `number`."""
        if not number:
            return self
        return self._limited_by(NumberFormat.with_at_least_digits(number, digits))

    def limited_to_cents(self) -> "NumberFormat":
        """Return this format with no more than two decimals."""
        return self._limited_by(NumberFormat(_CENT_DECIMALS))

    def _limited_by(self, finest: "NumberFormat") -> "NumberFormat":
        return NumberFormat(min(finest.decimals, self.decimals), self.scientific_digits)


def format_estimate(
    number: float, error: float | None = None, digits: int = 3, *, is_money: bool = False
) -> str:
    """Return the text of a number that stands alone, with its standard error if that shows."""
    number_format = NumberFormat.with_digits(number or error or 0, digits).limited_by_error(error)
    if not error:
        number_format = number_format.without_zero_decimals([number])
    if is_money and abs(number) >= _LEAST_IN_CENTS:
        number_format = number_format.limited_to_cents()
    if is_money:
        number_format = number_format.for_money()
    return number_format.with_error(number, error)


def format_percent(share: float) -> str:
    """Return a share as a percentage with two significant digits.

    A small share thus never shows as 0%, and one just short of the whole shows as '99%+'.
    """
    if 0.995 <= share < 1:
        return "99%+"
    if share == 0 or abs(share) >= _TEN_PERCENT:
        return f"{share + 0.0:.0%}"
    decimals = max(1, 1 - math.floor(math.log10(abs(share) * 100)))
    return f"{share:.{decimals}%}"


def format_fine_percent(share: float) -> str:
    """Return a share as a percentage to a tenth of a point, for comparing plans by it."""
    return f"{share:.1%}" if _TEN_PERCENT <= share < 0.9995 else format_percent(share)


def _is_close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_ROUNDING)
