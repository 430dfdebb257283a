"""The one protocol through which answers are printed, drawn and written, and its look-up.

An *answer* is what a command or a public function gives: a result, a sweep, the record of one stage
of the paper's method, or a checked network. Its *view* knows how to present that kind of answer.
Code that prints or writes files asks `view_of` for the view, and never looks at the answer itself.
"""

import importlib
import pkgutil
from abc import ABC, abstractmethod
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from urpm.model.errors import InputError, quote
from urpm.model.study_files import StudyFiles
from urpm.outputs import answers
from urpm.outputs.exports.data_frames import make_data_frames
from urpm.outputs.exports.data_tables import DataTables
from urpm.outputs.notebook import render_card
from urpm.outputs.sections import NotebookCard, ReportPage, TerminalSection

if TYPE_CHECKING:  # matplotlib is slow to import, so it waits until something is drawn
    from urpm.outputs.pictures.figure import Panel

Answer = TypeVar("Answer")
CsvRow = dict[str, Any]
"""One row of a CSV file: its cells by their headers. All the rows of a file have the same keys."""


class AnswerView(ABC, Generic[Answer]):
    """One answer, and the ways in which its kind can be shown.

    Every kind can be printed, as text, JSON or CSV. Pictures, a report, exports, data tables, a
    card for a notebook and storing are optional: a subclass overrides those that it has, and the
    others are refused with an error.
    """

    kind: ClassVar[str]  # what messages call this kind of answer

    def __init__(self, answer: Answer, label: str) -> None:
        self.answer = answer
        self.label = label  # what messages call this one answer, such as the file it came from

    @staticmethod
    @abstractmethod
    def accepts(answer: object) -> bool:
        """Return whether `answer` is of the kind that this class shows."""

    @abstractmethod
    def terminal_sections(self) -> list[TerminalSection]:
        """Return the text and the tables that `--format table` prints, in order."""

    @abstractmethod
    def json_content(self) -> Any:
        """Return the dicts and lists that `--format json` prints."""

    @abstractmethod
    def csv_rows(self) -> list[CsvRow]:
        """Return the rows that `--format csv` prints. There is at least one."""

    def warnings(self) -> list[str]:
        """Return the warnings to log when the terminal sections, which hold them, are not shown."""
        return []

    def input_files(self) -> list[StudyFiles]:
        """Return the files that the answer was made from, which no output may replace."""
        return []

    def picture_panels(self, picture_kind: str, chart_size: tuple[float, float]) -> list["Panel"]:
        """Return the panels that stand side by side in the picture of this kind.

        `chart_size` is the width and the height, in inches, that an ordinary chart should take.
        """
        raise self.wrong_kind_error()

    def report_page(self) -> ReportPage:
        """Return the content of the answer's HTML report."""
        raise self.wrong_kind_error()

    def export_content(self, extension: str) -> bytes:
        """Return the bytes of the exported file with this lower-case extension, such as '.csv'."""
        raise self.wrong_kind_error()

    def data_tables(self) -> DataTables:
        """Return the function that makes each of the answer's data tables, by the table's name."""
        raise self.wrong_kind_error()

    def data_frames(self) -> dict[str, Any]:
        """Return each of the data tables as a pandas DataFrame."""
        return make_data_frames(self.data_tables())

    def notebook_card(self) -> NotebookCard:
        """Return the summary and the short table that a notebook shows."""
        raise self.wrong_kind_error()

    def notebook_html(self) -> str:
        return render_card(self.notebook_card())

    def save(self, path: Path) -> None:
        """Store the answer as a .npz artifact."""
        raise self.wrong_kind_error()

    def wrong_kind_error(
        self, needed_kind: str = "result", made_by: str = "`urpm solve` or `urpm rank`"
    ) -> InputError:
        """Return the error for giving this answer where one of `needed_kind` belongs."""
        return InputError(
            f"{self.label}: its kind is {self.kind}, where {needed_kind} is needed. "
            f"Give the output of {made_by} in this place."
        )


ViewClass = TypeVar("ViewClass", bound=type[AnswerView[Any]])
_VIEW_CLASSES: list[type[AnswerView[Any]]] = []


def register_view(view_class: ViewClass) -> ViewClass:
    """Make a subclass of `AnswerView` known to `view_of`. This is a class decorator."""
    _VIEW_CLASSES.append(view_class)
    return view_class


def view_of(answer: object, label: str = "the answer") -> AnswerView[Any]:
    """Return the view that shows `answer`, or raise an `InputError` if its kind is unknown.

    `label` is what later messages call the answer.
    """
    _import_all_views()
    for view_class in _VIEW_CLASSES:
        if view_class.accepts(answer):
            return view_class(answer, label)
    raise InputError(
        f"{quote(answer)} is not a result. Give what a stage, `solve` or `sweep` returned."
    )


@cache
def _import_all_views() -> None:
    """Import every module of this folder, each of which registers its views as it loads."""
    for module in pkgutil.iter_modules(answers.__path__):
        importlib.import_module(f"{answers.__name__}.{module.name}")
