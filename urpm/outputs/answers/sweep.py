"""How a sweep is shown: a list of results, one for each number of sites or each limit.

Only the best plan of each result is shown, so that the rows of a table are the choices on offer.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from urpm.model.errors import InputError, option
from urpm.model.study_files import StudyFiles
from urpm.outputs.answers.result import plan_csv_row
from urpm.outputs.answers.view import AnswerView, CsvRow, register_view
from urpm.outputs.artifacts.inputs import inputs_of
from urpm.outputs.artifacts.npz import write_artifact
from urpm.outputs.exports.data_tables import (
    DataTables,
    make_clients_table,
    make_costs_table,
    make_curves_table,
    make_rules_table,
    make_sites_table,
    stack_data_tables,
)
from urpm.outputs.notebook import MOST_NAMES
from urpm.outputs.report.commands import command_for_sweep
from urpm.outputs.sections import (
    ChartRow,
    MapSection,
    NotebookCard,
    ReportPage,
    ReportSection,
    TerminalSection,
    TextTable,
)
from urpm.outputs.tables.rules import build_breach_tables, build_rules_table
from urpm.outputs.tables.sites import build_positions_table
from urpm.outputs.tables.sweep import (
    build_costs_table,
    build_journeys_table,
    build_open_sites_table,
    build_overview_table,
    build_parts_of_plans_table,
    build_rule_costs_table,
)
from urpm.outputs.text.assumptions import list_assumptions
from urpm.outputs.text.quantities import ResultFormatter
from urpm.outputs.text.sweep_summary import name_choice, summarise_sweep
from urpm.results.result import Result
from urpm.results.sweeps import featured_result, savings_per_site

if TYPE_CHECKING:
    from urpm.outputs.pictures.figure import Panel

_MOST_SITES_IN_TERMINAL = 40  # of one plan, so that its row does not fill the screen
_TODAYS_CSV_FIGURES = (
    "objective",
    "expected_cost",
    "mean_distance",
    "worst_distance",
    "share_within",
)


@register_view
class SweepView(AnswerView[list[Result]]):
    """The view of a sweep. It exports only data tables, since the others describe one plan."""

    kind = "sweep"

    @staticmethod
    def accepts(answer: object) -> bool:
        if not isinstance(answer, list) or not answer:
            return False
        return all(isinstance(result, Result) for result in answer)

    def terminal_sections(self) -> list[TerminalSection]:
        summary = summarise_sweep(self.answer)._replace(groups=[])  # a table lists the sites
        return [summary, *_sweep_tables(self.answer, _MOST_SITES_IN_TERMINAL)]

    def json_content(self) -> list[dict[str, Any]]:
        savings = savings_per_site(self.answer)
        return [
            result.to_dict() | {"saving": saving}
            for result, saving in zip(self.answer, savings, strict=True)
        ]

    def csv_rows(self) -> list[CsvRow]:
        savings = savings_per_site(self.answer)
        return [
            plan_csv_row(result, result.plans[0]) | {"saving": saving} | _todays_csv_cells(result)
            for result, saving in zip(self.answer, savings, strict=True)
        ]

    def warnings(self) -> list[str]:
        return [warning for result in self.answer for warning in result.warnings]

    def input_files(self) -> list[StudyFiles]:
        return inputs_of(self.answer)

    def picture_panels(self, picture_kind: str, chart_size: tuple[float, float]) -> list["Panel"]:
        """Return the chart of the journeys for that kind, and of the costs for any other."""
        if picture_kind == "loads":
            raise InputError(
                f"{option('kind', 'loads')} draws one plan, and this is a sweep. Solve for one p "
                "first."
            )
        from urpm.outputs.pictures.figure import Panel
        from urpm.outputs.pictures.sweep import draw_sweep_costs, draw_sweep_journeys

        draw = draw_sweep_journeys if picture_kind == "journeys" else draw_sweep_costs
        return [Panel(*chart_size, partial(draw, results=self.answer))]

    def report_page(self) -> ReportPage:
        """Return a page that opens with two charts and a map of the plan to look at first."""
        from urpm.outputs.report.svg_map import prepare_svg_map

        results = self.answer
        featured = featured_result(results)
        charts = ["curves", "journeys"] if _leads_with_money(results) else ["journeys", "curves"]
        opening_sections: list[ReportSection] = [ChartRow(charts)]
        drawing = prepare_svg_map(featured)
        if drawing:
            title = f"{drawing.title}, with {name_choice(results, featured)}"
            opening_sections.append(MapSection(title, drawing))
        main_sections = _sweep_tables(results, most_sites=None)
        rules_table = build_rules_table(featured)
        if rules_table:
            title = f"{rules_table.title}, with {name_choice(results, featured)}"
            main_sections.append(rules_table._replace(title=title))
        main_sections += build_breach_tables(results[-1])
        return ReportPage(
            network_path=results[0].setup.network,
            summary=summarise_sweep(results),
            opening_sections=opening_sections,
            main_sections=main_sections,
            assumptions=list_assumptions(results),
            command=command_for_sweep(results),
            fingerprint=results[0].setup.fingerprint,
        )

    def data_tables(self) -> DataTables:
        make_best_curves = partial(make_curves_table, most_plans=1)
        tables: DataTables = {
            "plans": self.csv_rows,
            "sites": partial(_stack, self.answer, make_sites_table),
            "clients": partial(_stack, self.answer, make_clients_table),
            "curves": partial(_stack, self.answer, make_best_curves),
        }
        if self.answer[0].setup.rules:
            tables["rules"] = partial(_stack, self.answer, make_rules_table)
        if self.answer[0].itemised_parts:
            tables["costs"] = partial(_stack, self.answer, make_costs_table)
        return tables

    def notebook_card(self) -> NotebookCard:
        summary = summarise_sweep(self.answer)._replace(groups=[])  # the table lists the sites
        return NotebookCard(summary, build_overview_table(self.answer, MOST_NAMES))

    def save(self, path: Path) -> None:
        write_artifact(self.answer, path)


def _stack(results: list[Result], make_table: Callable[[Result], list[CsvRow]]) -> list[CsvRow]:
    """Return the results' tables as one, whose first columns say which result each row is of."""
    labelled_tables = []
    for result in results:
        label: CsvRow = {"p": len(result.plans[0].sites)}
        if result.setup.max_distance is not None:
            label["max_distance"] = result.setup.max_distance
        labelled_tables.append((label, make_table(result)))
    return stack_data_tables(labelled_tables)


def _leads_with_money(results: list[Result]) -> bool:
    return ResultFormatter(results[0]).money_unit is not None


def _sweep_tables(results: list[Result], most_sites: int | None) -> list[TextTable]:
    on_journeys: list[TextTable | None] = [build_journeys_table(results)]
    on_costs = [build_costs_table(results), build_parts_of_plans_table(results)]
    tables = [
        *(on_costs + on_journeys if _leads_with_money(results) else on_journeys + on_costs),
        build_rule_costs_table(results),
        build_open_sites_table(results, most_sites),
        _build_featured_positions_table(results, most_sites),
    ]
    return [table for table in tables if table is not None]


def _build_featured_positions_table(results: list[Result], most: int | None) -> TextTable | None:
    """Return the coordinates of the featured plan's sites, if they could be anywhere."""
    featured = featured_result(results)
    table = build_positions_table(featured, most)
    if table is None:
        return None
    return table._replace(title=f"{table.title}, with {name_choice(results, featured)}")


def _todays_csv_cells(result: Result) -> CsvRow:
    """Return the figures of today's plan, to stand beside a plan's. Without one there are none."""
    if result.current is None:
        return {}
    return {f"current_{name}": getattr(result.current, name) for name in _TODAYS_CSV_FIGURES}
