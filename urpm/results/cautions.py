"""The warning that heavy tails put a figure in doubt, whichever way it is shown."""

from urpm.model.errors import count
from urpm.results.setup import Setup


def caution(setup: Setup, figures: list[str], reassurance: str = "") -> list[str]:
    """A sentence on the `figures` that heavy tails put in doubt, if there are both."""
    if not setup.heavy_tails or not figures:
        return []
    listed = " and ".join(filter(None, [", ".join(figures[:-1]), figures[-1]]))
    remedy = "a smaller --grid" if setup.grid else "more --samples"
    return [
        f"{listed.capitalize()} cannot be trusted: for {setup.heavy_tails}, too much of the mean "
        f"lies in events too rare for {count(setup.samples, 'scenario')} to weigh. "
        f"{reassurance}Try {remedy}, or distributions with lighter tails."
    ]


def ideal_warnings(setup: Setup) -> list[str]:
    return caution(setup, ["the ideal's expected cost", "its error"])
