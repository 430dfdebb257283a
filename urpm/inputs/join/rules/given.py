"""A rule as the spec gives it: checked in itself, but with its ids and columns not yet found."""

from dataclasses import dataclass
from typing import NamedTuple

from urpm.inputs.cells.ids import Ids
from urpm.inputs.text import as_spec_text
from urpm.model.plan_rules import APART, COUNT, TOTAL

# The words that `among` takes, which compare a plan with today's sites
CURRENT = "current"
CLOSED = "closed"
NEW = "new"
CHANGED = "changed"
AMONG_WORDS = (CURRENT, CLOSED, NEW, CHANGED)


def advice_on_one_group(header: str) -> str:
    """Return what to write in place of an `among` that picks sites by a value of this column."""
    return (
        "To count the sites of one group, list their ids in [ ], or mark them in a yes/no column "
        f"and name that. For a rule on every group, write `each: {as_spec_text(header)}`."
    )


class GivenName(NamedTuple):
    """The name of a column, or a word, with the place in the spec that errors about it point at."""

    text: str
    where: str


class Among(NamedTuple):
    """Which sites a rule counts. With no field set, that is every open site.

    A bare name sets both `column` and `ids`, since only the sites can tell which it is.
    """

    word: GivenName | None = None  # one of `AMONG_WORDS`
    column: GivenName | None = None
    ids: Ids | None = None


@dataclass(frozen=True)
class GivenRule:
    """One item of `rules`, with its bounds on one figure."""

    where: str
    figure: str  # one of those in `urpm.model.plan_rules`
    at_least: float | None = None
    at_most: float | None = None
    name: str | None = None  # None unless the spec gives one
    among: Among = Among()  # noqa: RUF009, it is a tuple
    each: GivenName | None = None
    total: GivenName | None = None
    within: float | None = None

    @property
    def is_on_sites(self) -> bool:
        """Whether it is a rule on sites, whose columns are theirs, and not a standard."""
        return self.figure in (COUNT, TOTAL, APART)

    @property
    def columns(self) -> list[str]:
        """The names of the columns that it may read."""
        return [name.text for name in (self.among.column, self.each, self.total) if name]

    @property
    def bound(self) -> float:
        """The only bound of a standard, or of a spacing."""
        bound = self.at_most if self.at_least is None else self.at_least
        assert bound is not None
        return bound
