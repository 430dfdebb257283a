"""Render the content of a report as one HTML page, with the Jinja templates of `templates/`."""

from collections.abc import Callable
from functools import cache
from pathlib import PurePath

import jinja2
from markupsafe import Markup

from urpm.outputs.pictures.figure import PAGE_CHART_SIZE, Panel, render_inline_svg
from urpm.outputs.report.svg_map import TEMPLATE_FILTERS, TEMPLATE_GLOBALS
from urpm.outputs.sections import ChartRow, ExplainedChart, MapSection, ReportPage, TextTable
from urpm.outputs.text.names import list_names, make_printable
from urpm.outputs.text.summary import SiteGroup
from urpm.version import VERSION

PanelMaker = Callable[[str, tuple[float, float]], list[Panel]]
"""A function that gives the panels of a picture, from its kind and a chart's size in inches."""

# The macro of `sections.html` that lays out each type of section.
_MACRO_NAMES = {
    ChartRow: "chart_row",
    ExplainedChart: "explained_chart",
    MapSection: "map_section",
    TextTable: "table",
}
_MOST_LEADING_LETTERS = 220  # of sites' names: more would push the verdict off a phone's screen


def render_report(page: ReportPage, make_panels: PanelMaker) -> str:
    """Return a report's HTML. `make_panels` supplies the pictures that its sections name."""

    def render_chart(picture_kind: str) -> Markup:
        svg = render_inline_svg(make_panels(picture_kind, PAGE_CHART_SIZE), picture_kind)
        return Markup(svg)  # matplotlib has escaped the text within

    groups = page.summary.groups
    leading_count = _count_leading_groups(groups)
    template = _template_environment().get_template("page.html")
    html = template.render(
        page=page,
        title=page.summary.title or f"Site plan for {PurePath(page.network_path).name}",
        leading_groups=groups[:leading_count],
        later_groups=groups[leading_count:],
        macro_name=lambda section: _MACRO_NAMES[type(section)],
        render_chart=render_chart,
        version=VERSION,
    )
    return make_printable(html)


def _count_leading_groups(groups: list[SiteGroup]) -> int:
    """Count the first lists of sites, which are short enough to stand right under the headline."""
    letters = 0
    for fitting_count, group in enumerate(groups):
        letters += len(list_names(group.names))
        if letters > _MOST_LEADING_LETTERS:
            return fitting_count
    return len(groups)


@cache
def _template_environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("urpm.outputs.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(TEMPLATE_FILTERS, list_names=list_names)
    environment.globals.update(TEMPLATE_GLOBALS)
    return environment
