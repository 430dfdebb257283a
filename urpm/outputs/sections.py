"""The sections that an answer is presented in: paragraphs, lists, tables, charts and maps.

A section is plain data, with its text already worded and its numbers already formatted. An answer
lists its sections, and the terminal or the report lays them out, so that neither needs to know
what kind of answer it shows.
"""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

from urpm.outputs.text.assumptions import Assumption
from urpm.outputs.text.summary import Summary

if TYPE_CHECKING:  # maps need SciPy's spatial and graph modules, which are slow to import
    from urpm.outputs.report.svg_map import SvgMap

Columns = list[tuple[str, list[str]]]
"""A table's columns, each as its header and its cells.

This is not a dict, because a user's unit can be a header too, and so headers may repeat.
"""


class TextTable(NamedTuple):
    """A table whose cells are ready to show, in the terminal or in a report."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    text_columns: Collection[int]  # the indices of the columns of names; the others hold figures
    caption: str = ""

    @classmethod
    def from_columns(
        cls, title: str, columns: Columns, notes: list[str], text_columns: Collection[int] = ()
    ) -> "TextTable":
        """Make a table from its columns. The `notes` are sentences, which become its caption."""
        headers = [header for header, _ in columns]
        cells_by_column = [cells for _, cells in columns]
        rows = [list(row) for row in zip(*cells_by_column, strict=True)]
        return cls(title, headers, rows, text_columns, " ".join(notes))

    def column(self, position: int) -> tuple[str, list[str]]:
        """Return the header and the cells of one column."""
        return self.headers[position], [row[position] for row in self.rows]


class Paragraph(NamedTuple):
    """Running text for the terminal."""

    text: str
    style: str = ""  # in the words of the library rich, such as "bold"
    label: str = ""  # stands before the first line, and the other lines are indented to match


class BulletList(NamedTuple):
    """A list under a title, for the terminal. Without any lines, the title is left out too."""

    title: str
    lines: Sequence[str]


class ChartRow(NamedTuple):
    """Charts that stand side by side in a report."""

    picture_kinds: list[str]  # each names one of the answer's pictures, such as "journeys"


class ExplainedChart(NamedTuple):
    """One chart of a report, with a note on how to read it and a list of findings beside it."""

    title: str
    picture_kind: str
    how_to_read: str
    findings: list[str]


class MapSection(NamedTuple):
    """A map in a report, with its legend."""

    title: str
    drawing: "SvgMap"


TerminalSection = Summary | Paragraph | BulletList | TextTable
ReportSection = ChartRow | ExplainedChart | MapSection | TextTable


class NotebookCard(NamedTuple):
    """The few lines that a notebook shows of an answer. The summary's effects are left out."""

    summary: Summary
    table: TextTable


class ReportPage(NamedTuple):
    """All that a report says, from top to bottom."""

    network_path: str  # its file name is the page's title, unless the summary has one
    summary: Summary
    opening_sections: Sequence[ReportSection]  # follow the summary; in print, a map comes first
    main_sections: Sequence[ReportSection]
    assumptions: list[Assumption]
    command: str  # the shell command, or commands, that give this answer again
    fingerprint: str  # the digest of the network's content
