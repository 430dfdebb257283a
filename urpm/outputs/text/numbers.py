"""Numbers and names as people read them."""

import math
import re
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context


@dataclass(frozen=True)
class NumberFormat:
    """Writes numbers that are to be compared with the same number of decimals."""

    decimals: int | None  # None for scientific notation

    @classmethod
    def like(cls, typical: float, digits: int = 5, whole: bool = False) -> "NumberFormat":
        if typical and not 1e-4 <= abs(typical) < 1e13:
            return cls(None)
        if whole or not typical:
            return cls(0)
        return cls(max(0, digits - 1 - math.floor(math.log10(abs(typical)))))

    def __call__(self, number: float) -> str:
        if self.decimals is None:
            return f"{number + 0.0:.4g}"
        return f"{round(number, self.decimals) + 0.0:,.{self.decimals}f}"  # adding turns -0 into 0

    def with_error(self, number: float, error: float | None) -> str:
        """An error too small to show is rounded up, since 0 would claim that there is none."""
        if not error:
            return self(number)
        least = 0 if self.decimals is None else 10**-self.decimals
        return f"{self(number)} ± {self(max(error, least))}"


def percent(share: float) -> str:
    """Two significant digits, so that a small share never shows as zero."""
    if share == 0 or abs(share) >= 0.0995:
        return f"{share + 0.0:.0%}" if not 0.995 <= share < 1 else "99%+"
    return f"{share:.{max(1, 1 - math.floor(math.log10(abs(share) * 100)))}%}"


def limit_text(limit: float) -> str:
    """Rounded up to six digits, so that a plan which meets the limit meets what is shown."""
    return f"{float(Context(6, ROUND_CEILING).create_decimal(f'{limit:.13g}')):,g}"


def printable(text: str) -> str:
    """Without control characters, which could steer a terminal."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)
