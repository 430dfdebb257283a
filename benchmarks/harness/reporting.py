"""The checks on what was measured, and the Markdown tables that show it.

A *run* is the dict of figures that one measured process returned. A *peer* is another open solver,
whose runs are stopped at a cap on time.
"""

import sys
from statistics import geometric_mean

from benchmarks.harness.processes import reached_cap

_HIGHS_GAP = 1e-4  # the relative gap at which HiGHS stops
_FLOAT_ROUNDING = 1e-9


def check(is_right, subject):
    """End the benchmarks if an answer is wrong, since its time would mean nothing."""
    if not is_right:
        sys.exit(f"WRONG: {subject}")


def peer_agrees(peer_run, optimum):
    """Say whether a peer found the optimum, within its tolerance. A capped run is let pass."""
    if reached_cap(peer_run):
        return True
    return -_FLOAT_ROUNDING <= peer_run["objective"] / optimum - 1 <= _HIGHS_GAP


def cap_mark(peer_run):
    """Return the `>` that goes before the figures of a capped run, or else an empty string."""
    return ">" if reached_cap(peer_run) else ""


def against(figures, form):
    """Return a table's cell with a figure for each version of urpm, in this format."""
    return " against ".join(format(figure, form) for figure in figures)


def print_table(title, headers, rows):
    """Print a Markdown table. If `rows` is a generator, each row shows once it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(headers)} |\n|{' --- |' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_comparison(title, peer_name, comparisons):
    """Print a table of urpm's times beside one peer's, and then a line that sums it up.

    `comparisons` yields the name of each instance, urpm's run on it and the peer's run on it.
    """
    ratios = []
    urpm_seconds = []

    def rows():
        for instance, urpm_run, peer_run in comparisons:
            ratio = peer_run["seconds"] / urpm_run["seconds"]
            ratios.append(ratio)
            urpm_seconds.append(urpm_run["seconds"])
            mark = cap_mark(peer_run)
            yield [
                instance,
                f"{1000 * urpm_run['seconds']:,.2f}",
                f"{mark}{peer_run['seconds']:.3f}",
                f"{mark}{ratio:,.0f}",
            ]

    print_table(title, ["instance", "urpm ms", f"{peer_name} s", f"{peer_name} ÷ urpm"], rows())
    print(
        f"\nurpm: {sum(urpm_seconds):.1f} s in all. {peer_name} ÷ urpm: geometric mean "
        f"{geometric_mean(ratios):,.0f}, least {min(ratios):,.1f}."
    )
