"""How the record of a written model is shown."""

from typing import Any

from urpm.model.errors import count
from urpm.model.rules import AUTO, format_limit
from urpm.outputs.answers.view import AnswerView, CsvRow, register_view
from urpm.outputs.sections import Paragraph, TerminalSection
from urpm.results.model_file import ModelFile


@register_view
class ModelFileView(AnswerView[ModelFile]):
    """The view of a `ModelFile`. It holds no plan, so it has no picture, report or export."""

    kind = "model"

    @staticmethod
    def accepts(answer: object) -> bool:
        return isinstance(answer, ModelFile)

    def terminal_sections(self) -> list[TerminalSection]:
        """Return a title, the model's size, what it asks for, and any warnings."""
        model = self.answer
        size = (
            f"It has {count(model.variables, 'variable')}, {model.binary_variables:,} of them "
            f"binary, and {count(model.constraints, 'constraint')}."
        )
        sites = "any number of sites" if model.p is None else count(model.p, "site")
        if model.max_distance is not None:
            sites += f" and a limit of {format_limit(model.max_distance)}"
        sentences = [size, f"Its optimum is the expected cost of the best plan with {sites}."]
        if model.samples:
            sentences.append(f"It rests on means over {count(model.samples, 'scenario')}.")
        sentences += model.warnings
        return [Paragraph(f"Wrote {model.path}", "bold"), *map(Paragraph, sentences)]

    def json_content(self) -> dict[str, Any]:
        model = self.answer
        ids = {"site_ids": model.site_ids, "client_ids": model.client_ids}
        return self._figures() | ids | {"warnings": self.warnings()}

    def csv_rows(self) -> list[CsvRow]:
        return [self._figures()]

    def warnings(self) -> list[str]:
        return list(self.answer.warnings)

    def _figures(self) -> dict[str, Any]:
        """Return the keys that both the JSON and the CSV begin with."""
        model = self.answer
        return {
            "path": str(model.path),
            "variables": model.variables,
            "binary_variables": model.binary_variables,
            "constraints": model.constraints,
            "p": AUTO if model.p is None else model.p,
            "max_distance": model.max_distance,
            "samples": model.samples,
        }
