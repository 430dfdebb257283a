"""Cost against the number of sites."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from urpm.outputs.pictures.style import COLOURS, GREY, amounts
from urpm.outputs.text.narrative import Narrative
from urpm.outputs.text.tables import sweep_title
from urpm.results.result import Result
from urpm.results.sweeps import is_over_limits


def draw_sweep(axes: Axes, results: Sequence[Result]) -> None:
    best, words = [result.plans[0] for result in results], Narrative(results[0])
    criterion = results[0].criterion
    by_limit, setups = is_over_limits(results), [result.cdfs.setup for result in results]
    xs = [setup.max_distance or 0.0 if by_limit else setup.p or 0 for setup in setups]
    name = "Expected cost" if words.varies else "Cost"
    costs = [plan.expected_cost for plan in best]
    axes.plot(xs, costs, "o-", color=COLOURS[0], markersize=5, label=name)
    if words.varies:
        low, high = ([plan.quantiles[level] for plan in best] for level in ("0.05", "0.95"))
        axes.fill_between(xs, low, high, color=COLOURS[0], alpha=0.18, lw=0, label="5–95% range")
        if criterion.is_cost and not criterion.is_expected_cost:
            objective, name = [plan.objective for plan in best], criterion.measure.capitalize()
            axes.plot(xs, objective, "s--", color=COLOURS[5], markersize=4, label=name)
        if results[0].ideal:
            ideal = [plan.expected_cost - (plan.area or 0) for plan in best]
            axes.plot(xs, ideal, ":", color=GREY, label="Ideal (perfect foresight)")
    across = "Limit on distance" if by_limit else "Open sites, p"
    axes.set(title=sweep_title(results), xlabel=across, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=not by_limit, min_n_ticks=1))
    amounts(axes.yaxis)
    axes.grid()
    axes.legend(loc="best")
