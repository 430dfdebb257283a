"""Put the spec's unit of cost on a figure as people write money: '£12,400', but '12,400 EUR'."""

import re
import unicodedata
from typing import NamedTuple

_SIGNS_THAT_FOLLOW = "¢₫₴₸₽"  # in English too, these are written after the figure
_LEADING_SIGN = re.compile(r"(?P<sign>[A-Z]{0,3}(?P<symbol>\W))(?P<name> \D+)?")
_PERIOD = re.compile(r"( (an?|per) | ?/ ?)(hour|day|week|month|quarter|year|annum)$", re.I)
_FIRST_DIGIT = re.compile(r"\d")


class Currency(NamedTuple):
    """What stands before and after a cost. All is empty if the spec names no unit of cost.

    Call it with the text of a figure to get that figure as money.
    """

    sign: str = ""  # before the figure, such as '£' or 'US$'
    name: str = ""  # after the figure, with its space, such as ' EUR'
    period: str = ""  # after that, such as ' a week'

    @classmethod
    def from_unit(cls, unit: str | None) -> "Currency":
        """Split a unit such as '£ a week' into its parts.

        A sign that is joined to a scale, as in '£000' or '$k', follows the figure with that scale.
        """
        if unit is None:
            return cls()
        found_period = _PERIOD.search(unit)
        period = found_period[0] if found_period and found_period.start() else ""
        unit = unit.removesuffix(period)
        match = _LEADING_SIGN.fullmatch(unit)
        if match and _leads_its_figure(match["symbol"]):
            return cls(match["sign"], match["name"] or "", period)
        return cls("", f" {unit}", period)

    @property
    def ending(self) -> str:
        return self.name + self.period

    def __call__(self, figure: str) -> str:
        return self.signed(figure) + self.ending

    @property
    def without_period(self) -> "Currency":
        """This currency as it suits a rate, or a cost whose period has just been said."""
        return self._replace(period="")

    def signed(self, figure: str) -> str:
        """Return a figure with only its sign, for all but the last cost of a phrase."""
        return _FIRST_DIGIT.sub(lambda digit: self.sign + digit[0], figure, count=1)


def _leads_its_figure(symbol: str) -> bool:
    is_currency = unicodedata.category(symbol) == "Sc"
    return is_currency and symbol not in _SIGNS_THAT_FOLLOW
