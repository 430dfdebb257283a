"""How the records of the first two stages of the paper's method are shown.

The first stage gives an `Ideal`: the least cost of each scenario, had it been foreseen. The second
gives a `Cdfs`: what some plans cost in each scenario. The third ranks those plans into a `Result`.
"""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from urpm.model.errors import count
from urpm.model.rules import AUTO
from urpm.model.study_files import StudyFiles
from urpm.outputs.answers.result import ResultView, quantile_csv_cells
from urpm.outputs.answers.view import AnswerView, CsvRow, register_view
from urpm.outputs.artifacts.inputs import inputs_of
from urpm.outputs.artifacts.npz import write_artifact
from urpm.outputs.sections import Paragraph, ReportPage, TerminalSection
from urpm.outputs.text.currency import Currency
from urpm.outputs.text.findings import describe_cut_short_ideal
from urpm.outputs.text.numbers import NumberFormat
from urpm.outputs.text.quantities import COST_DIGITS
from urpm.results.cautions import ideal_warnings
from urpm.results.merging import cdfs_warnings, rank_plans
from urpm.results.records import Cdfs, Ideal

if TYPE_CHECKING:
    from urpm.outputs.pictures.figure import Panel


@register_view
class IdealView(AnswerView[Ideal]):
    """The view of an `Ideal`. It holds no plan, so it has no picture, report or export."""

    kind = "ideal"

    @staticmethod
    def accepts(answer: object) -> bool:
        return isinstance(answer, Ideal)

    def terminal_sections(self) -> list[TerminalSection]:
        """Return a title, a sentence on the distribution of the cost, and any warnings."""
        ideal = self.answer
        format_cost = NumberFormat.with_at_least_digits(ideal.expected_cost, COST_DIGITS)
        if ideal.setup.money_unit:
            format_cost = format_cost.for_money()
        money = Currency.from_unit(ideal.setup.money_unit)
        low, median, high = map(format_cost, ideal.quantiles.values())
        title = f"The ideal for p = {ideal.setup.p or AUTO}: sites chosen with perfect foresight"
        sentences = [
            f"Over {count(len(ideal.costs), 'scenario')}, its expected cost is "
            f"{money(format_cost(ideal.expected_cost))}, its median {money.signed(median)}, and "
            f"its 5–95% range {money.signed(low)} to {money.signed(high)}."
        ]
        if ideal.setup.rules:
            sentences.append("It chooses only among the plans that keep the spec's rules.")
        if ideal.setup.sites_anywhere:
            sentences.append("The sites may stand anywhere, so these are the least costs found.")
        if ideal.cut_short:
            sentences.append(describe_cut_short_ideal(ideal, format_cost, money))
        sentences += self.warnings()
        return [Paragraph(title, "bold"), *map(Paragraph, sentences)]

    def json_content(self) -> dict[str, Any]:
        return self._settings() | {"ideal": self.answer.to_dict(), "warnings": self.warnings()}

    def csv_rows(self) -> list[CsvRow]:
        ideal = self.answer
        costs = {"expected_cost": ideal.expected_cost, **quantile_csv_cells(ideal.quantiles)}
        return [self._settings() | costs]

    def warnings(self) -> list[str]:
        return ideal_warnings(self.answer.setup)

    def input_files(self) -> list[StudyFiles]:
        return inputs_of(self.answer)

    def save(self, path: Path) -> None:
        write_artifact(self.answer, path)

    def _settings(self) -> dict[str, Any]:
        """Return the keys that both the JSON and the CSV begin with."""
        setup = self.answer.setup
        return {"p": setup.p or AUTO, "samples": len(self.answer.costs), "seed": setup.seed}


@register_view
class CdfsView(AnswerView[Cdfs]):
    """The view of a `Cdfs`, which is shown as the result of ranking its plans without an ideal."""

    kind = "cdfs"

    @staticmethod
    def accepts(answer: object) -> bool:
        return isinstance(answer, Cdfs)

    @cached_property
    def _ranked(self) -> ResultView:
        return ResultView(rank_plans(None, [self.answer]), self.label)

    def terminal_sections(self) -> list[TerminalSection]:
        return self._ranked.terminal_sections()

    def json_content(self) -> dict[str, Any]:
        return self._ranked.json_content()

    def csv_rows(self) -> list[CsvRow]:
        return self._ranked.csv_rows()

    def warnings(self) -> list[str]:
        return cdfs_warnings(self.answer)  # which ranks the plans only if there may be any

    def input_files(self) -> list[StudyFiles]:
        return inputs_of(self.answer)

    def picture_panels(self, picture_kind: str, chart_size: tuple[float, float]) -> list["Panel"]:
        return self._ranked.picture_panels(picture_kind, chart_size)

    def report_page(self) -> ReportPage:
        return self._ranked.report_page()

    def export_content(self, extension: str) -> bytes:
        return self._ranked.export_content(extension)

    def save(self, path: Path) -> None:
        write_artifact(self.answer, path)
