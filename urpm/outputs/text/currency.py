"""Put the spec's unit of cost on a figure as people write money: '£12,400', but '12,400 EUR'."""

import re
import unicodedata
from typing import NamedTuple

_SIGNS_THAT_FOLLOW = "¢₫₴₸₽"  # in English too, these are written after the figure
_LEADING_SIGN = re.compile(r"(?P<sign>[A-Z]{0,3}(?P<symbol>\W))(?P<ending>[ /]\D*)?")
_FIRST_DIGIT = re.compile(r"\d")


class Currency(NamedTuple):
    """What stands before and after a cost. Both are empty if the spec names no unit of cost.

    Call it with the text of a figure to get that figure as money.
    """

    sign: str = ""  # such as '£' or 'US$'
    ending: str = ""  # such as ' EUR' or ' a week', with its space

    @classmethod
    def from_unit(cls, unit: str | None) -> "Currency":
        """Split a unit such as '£ a week' into its sign and its ending.

        A unit that scales its figures, such as '£000' or '$k', follows them whole.
        """
        if unit is None:
            return cls()
        match = _LEADING_SIGN.fullmatch(unit)
        if match and _leads_its_figure(match["symbol"]):
            return cls(match["sign"], match["ending"] or "")
        return cls(ending=f" {unit}")

    def __call__(self, figure: str) -> str:
        return self.signed(figure) + self.ending

    def signed(self, figure: str) -> str:
        """Return a figure with the sign but no ending, for all but the last cost of a phrase."""
        return _FIRST_DIGIT.sub(lambda digit: self.sign + digit[0], figure, count=1)


def _leads_its_figure(symbol: str) -> bool:
    is_currency = unicodedata.category(symbol) == "Sc"
    return is_currency and symbol not in _SIGNS_THAT_FOLLOW
