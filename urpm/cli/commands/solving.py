"""The commands that find the best plans: for one question, or for a range of them."""

from typing import Any

import click

from urpm.api import solving
from urpm.cli import options
from urpm.cli.running import compute_and_print


@click.command()
@options.network
@options.p
@options.rules
@options.output("the result (.npz)")
@options.report
@options.no_ideal
@options.plans("--compare", "Add this plan to the ranking; repeat for more.")
@options.search
@options.sampling
@options.ideal_gap
@options.running
@options.printing
def solve(no_ideal: bool, **arguments: Any) -> None:
    """Find the best plans, prove them and rank them.

    NET is a YAML spec, an OR-Library file or a TSPLIB file.

    \b
    Examples:
      urpm solve net.yaml -p 3
      urpm solve net.yaml --report plan.html
      urpm solve net.yaml --no-ideal --format json
      urpm solve net.yaml --criterion tail:0.9 --compare v1,v6
      urpm solve net.yaml --time-limit 60 -o result.npz
    """
    compute_and_print(solving.solve, ideal=not no_ideal, **arguments)


@click.command()
@options.network
@options.p_range
@options.swept_rules
@options.output("the sweep (.npz)")
@options.report
@options.flag("--plot", options.FILE, "Draw cost against p (.png, .svg or .pdf).", metavar="FILE")
@options.flag(
    "--ideal/--no-ideal", bool, "Also solve the ideal of each p, for areas.", shown_default="no"
)
@options.search
@options.sampling
@options.ideal_gap
@options.running
@options.printing
def sweep(**arguments: Any) -> None:
    """Find the best plan for each number of sites, or for each limit.

    \b
    Examples:
      urpm sweep net.yaml -p 1..10 --report sweep.html
      urpm sweep net.yaml -p 2,4,8 --criterion quantile:0.9
      urpm sweep net.yaml -p 5 --max-distance 54,60,70
    """
    compute_and_print(solving.sweep, **arguments)
