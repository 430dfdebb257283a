"""How a result is shown: the ranked plans that `solve` and `rank` give.

A *plan* is a set of open sites. The best plan comes first, and most outputs are about it alone.
"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from urpm.model.study_files import StudyFiles
from urpm.outputs.answers.view import AnswerView, CsvRow, register_view
from urpm.outputs.artifacts.inputs import inputs_of
from urpm.outputs.artifacts.npz import write_artifact
from urpm.outputs.exports.csv_files import export_csv
from urpm.outputs.exports.data_tables import (
    DataTables,
    make_clients_table,
    make_costs_table,
    make_curves_table,
    make_rules_table,
    make_sites_table,
)
from urpm.outputs.exports.geojson import export_geojson
from urpm.outputs.exports.geopackage import export_geopackage
from urpm.outputs.exports.rows import breaks_cell, cost_part_cells
from urpm.outputs.exports.workbook import export_workbook
from urpm.outputs.report.commands import command_for
from urpm.outputs.sections import (
    BulletList,
    ChartRow,
    ExplainedChart,
    MapSection,
    NotebookCard,
    ReportPage,
    ReportSection,
    TerminalSection,
    TextTable,
)
from urpm.outputs.tables.journey_changes import build_changes_table
from urpm.outputs.tables.ranking import build_ranking_table
from urpm.outputs.tables.rules import build_breach_tables, build_rules_table
from urpm.outputs.tables.sites import (
    build_positions_table,
    build_sites_table,
    build_todays_loads_table,
)
from urpm.outputs.tables.spending import build_parts_table, build_site_costs_table
from urpm.outputs.text.assumptions import list_assumptions
from urpm.outputs.text.findings import describe_uncertainty
from urpm.outputs.text.quantities import ResultFormatter
from urpm.outputs.text.summary import summarise_result
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result

if TYPE_CHECKING:
    from urpm.outputs.pictures.figure import Panel

# The terminal's tables are cut short, so that a result fits a screen or two.
_MOST_SITES_IN_TERMINAL = 12
_MOST_CHANGES_IN_TERMINAL = 3  # of the places that lose, and as many of those that gain
_MOST_GROUPS_IN_TERMINAL = 4  # of one rule
_MOST_BREACH_TABLES_IN_TERMINAL = 4  # each is of one plan
_MOST_CHANGES_IN_REPORT = 8
_MOST_PLANS_IN_NOTEBOOK = 5

_EXPORTERS = {
    ".csv": export_csv,
    ".xlsx": export_workbook,
    ".geojson": export_geojson,
    ".gpkg": export_geopackage,
}
_UNCERTAINTY_TITLE = "More on the uncertainty"


@register_view
class ResultView(AnswerView[Result]):
    """The view of a `Result`, which has every kind of output."""

    kind = "result"

    @staticmethod
    def accepts(answer: object) -> bool:
        return isinstance(answer, Result)

    def terminal_sections(self) -> list[TerminalSection]:
        result = self.answer
        return [
            summarise_result(result),
            *_parts_tables(result),
            *_rule_tables(result, _MOST_GROUPS_IN_TERMINAL, _MOST_BREACH_TABLES_IN_TERMINAL),
            *_best_plan_tables(result, _MOST_CHANGES_IN_TERMINAL, _MOST_SITES_IN_TERMINAL),
            build_ranking_table(result, is_narrow=True),
            BulletList(_UNCERTAINTY_TITLE, describe_uncertainty(ResultFormatter(result))),
        ]

    def json_content(self) -> dict[str, Any]:
        return self.answer.to_dict()

    def csv_rows(self) -> list[CsvRow]:
        return [plan_csv_row(self.answer, plan) for plan in self.answer.plans]

    def warnings(self) -> list[str]:
        return self.answer.warnings

    def input_files(self) -> list[StudyFiles]:
        return inputs_of(self.answer)

    def picture_panels(self, picture_kind: str, chart_size: tuple[float, float]) -> list["Panel"]:
        """Return one panel, or for the kind "both" the map and the chart that suits the result."""
        picture_kinds = [picture_kind]
        if picture_kind == "both":
            picture_kinds = ["map", "curves" if self.answer.setup.varies else "journeys"]
        return [_make_panel(self.answer, kind, chart_size) for kind in picture_kinds]

    def report_page(self) -> ReportPage:
        """Return a page that opens with any parts of the cost and the map, before the rest."""
        from urpm.outputs.report.svg_map import prepare_svg_map

        result = self.answer
        drawing = prepare_svg_map(result)
        main_sections: list[ReportSection] = [
            _choose_charts(result, has_map=drawing is not None),
            *_rule_tables(result),
            *_best_plan_tables(result, _MOST_CHANGES_IN_REPORT, most_sites=None),
            build_ranking_table(result),
        ]
        if result.setup.varies:
            main_sections.append(_explain_curves(result))
        opening_sections: list[ReportSection] = [*_parts_tables(result)]
        if drawing:
            opening_sections.append(MapSection(drawing.title, drawing))
        return ReportPage(
            network_path=result.setup.network,
            summary=summarise_result(result),
            opening_sections=opening_sections,
            main_sections=main_sections,
            assumptions=list_assumptions([result]),
            command=command_for(result),
            fingerprint=result.setup.fingerprint,
        )

    def export_content(self, extension: str) -> bytes:
        return _EXPORTERS[extension](self.answer)

    def data_tables(self) -> DataTables:
        tables: DataTables = {
            "plans": self.csv_rows,
            "sites": partial(make_sites_table, self.answer),
            "clients": partial(make_clients_table, self.answer),
            "curves": partial(make_curves_table, self.answer),
        }
        if self.answer.setup.rules:
            tables["rules"] = partial(make_rules_table, self.answer)
        if self.answer.itemised_parts:
            tables["costs"] = partial(make_costs_table, self.answer)
        return tables

    def notebook_card(self) -> NotebookCard:
        ranking = build_ranking_table(
            self.answer, most_plans=_MOST_PLANS_IN_NOTEBOOK, full_list='to_frames()["plans"]'
        )
        formatter = ResultFormatter(self.answer)
        unit_notes = [] if formatter.money_unit else formatter.unit_notes()  # or it has them
        notes = [*unit_notes, ranking.caption]
        ranking = ranking._replace(caption=" ".join(notes).strip())
        return NotebookCard(summarise_result(self.answer), ranking)

    def save(self, path: Path) -> None:
        write_artifact(self.answer, path)


def plan_csv_row(result: Result, plan: RankedPlan) -> CsvRow:
    """Return the CSV row of one plan of a result. Scripts rely on the order of its columns."""
    row = {
        "rank": plan.rank,
        "sites": ",".join(plan.sites),
        "objective": plan.objective,
        "area": plan.area,
        "area_se": plan.area_se,
        "expected_cost": plan.expected_cost,
        **quantile_csv_cells(plan.quantiles),
        "p": len(plan.sites),
        "status": result.status,
        "gap": result.gap,
        "area_max": plan.area_max,
        "placed": plan.placed,
        "mean_distance": plan.mean_distance,
        "worst_distance": plan.worst_distance,
        "share_within": plan.share_within,
        "unserved_demand": plan.unserved_demand,
        "max_distance": result.setup.max_distance,
        "opening_cost": plan.opening_cost,
    }
    if plan.breaks:  # it was only priced, so neither the ranking nor its proof covers it
        row.update(rank=None, status="evaluated", gap=None)
    if result.has_rules:
        row["cost_without_rules"] = result.cost_without_rules
    if result.has_rules or any(listed.breaks for listed in result.plans):
        row["breaks"] = breaks_cell(plan)
    return row | cost_part_cells(result, plan)


def quantile_csv_cells(quantiles: dict[str, float]) -> CsvRow:
    """Return the quantiles of a cost under their CSV headers: the level '0.05' becomes 'q05'."""
    return {f"q{float(level) * 100:02.0f}": cost for level, cost in quantiles.items()}


def _parts_tables(result: Result) -> list[TextTable]:
    table = build_parts_table(result)
    return [table] if table else []


def _rule_tables(
    result: Result, most_groups: int | None = None, most_plans: int | None = None
) -> list[TextTable]:
    """Return the tables on how the best plan keeps the rules and others break them, if any do."""
    rules_table = build_rules_table(result, most_groups)
    breach_tables = build_breach_tables(result, most_groups, most_plans)
    return [rules_table, *breach_tables] if rules_table else breach_tables


def _best_plan_tables(result: Result, most_changes: int, most_sites: int | None) -> list[TextTable]:
    """Return the tables on who gains and loses, on the open sites and on today's loads.

    A table that does not apply to this result is left out.
    """
    tables = [
        build_changes_table(result, most_changes),
        build_sites_table(result, most_sites) if result.plans[0].sites else None,
        build_positions_table(result, most_sites),
        build_site_costs_table(result, most_sites),
        build_todays_loads_table(result, most_sites),
    ]
    return [table for table in tables if table is not None]


def _choose_charts(result: Result, *, has_map: bool) -> ChartRow:
    """Return the report's row of charts. Bars of the sites' loads also stand in for a map."""
    best = result.plans[0]
    picture_kinds = []
    if best.mean_distance is not None:
        picture_kinds.append("journeys")
    if best.sites and (result.loads is not None or not has_map):
        picture_kinds.append("loads")
    return ChartRow(picture_kinds)


def _explain_curves(result: Result) -> ExplainedChart:
    """Return the report's section with the chart of the plans' chance distributions."""
    how_to_read = (
        "Each curve gives the chance that a plan costs no more than a given amount, so further "
        "left is better.\n"
    )
    if result.ideal is not None:
        how_to_read += "Shading shows what the plan in its key loses for want of foresight."
    findings = describe_uncertainty(ResultFormatter(result))
    return ExplainedChart(_UNCERTAINTY_TITLE, "curves", how_to_read, findings)


def _make_panel(result: Result, picture_kind: str, chart_size: tuple[float, float]) -> "Panel":
    """Return the panel of one picture. Where nothing has a position, bars stand in for the map."""
    from urpm.outputs.pictures.distributions import draw_curves
    from urpm.outputs.pictures.figure import Panel
    from urpm.outputs.pictures.journeys import draw_journeys
    from urpm.outputs.pictures.maps import make_map_panel
    from urpm.outputs.pictures.site_bars import draw_site_bars, site_bars_height

    width, height = chart_size
    map_panel = make_map_panel(result) if picture_kind == "map" else None
    if map_panel is not None:
        return map_panel
    if picture_kind in ("map", "loads"):
        return Panel(width, site_bars_height(result), partial(draw_site_bars, result=result))
    draw = draw_curves if picture_kind == "curves" else draw_journeys
    return Panel(width, height, partial(draw, result=result))
