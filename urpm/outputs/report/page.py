"""Fill the report's templates."""

from collections.abc import Sequence
from functools import cache
from pathlib import PurePath
from typing import Any

import jinja2
from markupsafe import Markup

from urpm.outputs.pictures.figure import Shown, inline_svg
from urpm.outputs.report.commands import command_for, command_for_sweep
from urpm.outputs.report.svg_map import coordinate, map_view, path_data
from urpm.outputs.tables.journey_changes import shift_table
from urpm.outputs.tables.ranking import build_ranking_table
from urpm.outputs.tables.sites import site_table, todays_loads_table
from urpm.outputs.tables.sweep import cost_table, journey_table, sites_table
from urpm.outputs.text.assumptions import assumptions
from urpm.outputs.text.findings import describe_uncertainty
from urpm.outputs.text.names import listed, printable
from urpm.outputs.text.quantities import ResultFormatter
from urpm.outputs.text.summary import Summary, summarise_result
from urpm.outputs.text.sweep_summary import option, sweep_brief
from urpm.results.result import Result
from urpm.results.sweeps import featured_result
from urpm.version import VERSION

_MOST_SHIFTS = 8  # of the places that lose, and of those that gain
_LEADING_LETTERS = 220  # of sites' names: more would push the verdict off a phone's first screen


def report_html(shown: Shown) -> str:
    if isinstance(shown, Result):
        return _render("plan.html", [shown], summarise_result(shown), _plan(shown))
    return _render("sweep.html", shown, sweep_brief(shown), _sweep(shown))


def _plan(result: Result) -> dict[str, Any]:
    figures, drawn, has_sites = (
        ResultFormatter(result),
        map_view(result),
        bool(result.plans[0].sites),
    )
    kinds = ["journeys"] if result.plans[0].mean_distance is not None else []
    kinds += ["loads"] if has_sites and (result.loads is not None or drawn is None) else []
    return {
        "map": drawn,
        "charts": [_chart(result, kind) for kind in kinds],
        "shifts": shift_table(result, _MOST_SHIFTS),
        "sites": site_table(result) if has_sites else None,
        "todays_loads": todays_loads_table(result),
        "ranking": build_ranking_table(result),
        "curves": _chart(result, "curves") if figures.varies else None,
        "has_ideal": result.ideal is not None,
        "findings": describe_uncertainty(figures),
        "command": command_for(result),
    }


def _sweep(results: Sequence[Result]) -> dict[str, Any]:
    return {
        "map": map_view(featured_result(results)),
        "mapped": option(results, featured_result(results)),
        "charts": [_chart(results, kind) for kind in ("journeys", "curves")],
        "tables": [journey_table(results), cost_table(results), sites_table(results)],
        "command": command_for_sweep(results),
    }


def _chart(shown: Shown, kind: str) -> Markup:
    return Markup(inline_svg(shown, kind))  # matplotlib has escaped the text within


def _render(template: str, results: Sequence[Result], brief: Summary, parts: dict[str, Any]) -> str:
    setup, letters, leading = results[0].setup, 0, 0
    for group in brief.groups:
        letters += len(listed(group.names))
        leading += letters <= _LEADING_LETTERS
    page = _templates().get_template(template)
    text = page.render(
        parts,
        brief=brief,
        leading=leading,
        network=PurePath(setup.network).name,
        assumptions=assumptions(results),
        fingerprint=setup.fingerprint,
        version=VERSION,
    )
    return printable(text)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("urpm.outputs.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(listed=listed, path=path_data, n=coordinate)
    return environment
