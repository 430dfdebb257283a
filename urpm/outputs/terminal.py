"""Lay out an answer's sections in the terminal, with the library rich.

All text goes in as `rich.text.Text`, so a name such as `[red]` is never taken for markup.
"""

import os
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from urpm.outputs.sections import BulletList, Paragraph, TerminalSection, TextTable
from urpm.outputs.text.names import choose_separator, make_printable
from urpm.outputs.text.summary import Summary

# Widths are in the terminal's cells.
_WIDEST_LINE = 80
_NARROWEST_LINE = 10
_WIDEST_WORD = 17  # a wider word or figure is folded, so that every column has room
_WIDEST_FIGURE = 30
_COLUMN_GAP = 2
_HEADER_WIDTH = 8  # that a header may take, however short the figures below it
_MOST_NAMES = 40  # in one list of sites, so that a result fits a screen or two


def new_console(*, stderr: bool = False) -> Console:
    """Return a console on standard output or error, without colours if NO_COLOR is set."""
    is_plain = bool(os.environ.get("NO_COLOR"))
    return Console(stderr=stderr, highlight=False, color_system=None if is_plain else "auto")


def print_sections(console: Console, sections: Iterable[TerminalSection]) -> None:
    """Print the sections one below another."""
    for section in sections:
        match section:
            case Summary():
                _print_summary(console, section)
            case Paragraph():
                _print_wrapped(console, section.text, section.style, section.label)
            case BulletList():
                _print_bullets(console, section)
            case TextTable():
                _print_table(console, section)
            case _:
                raise TypeError(f"The terminal cannot show a {type(section).__name__}.")


def _print_wrapped(console: Console, text: str, style: str = "", label: str = "") -> None:
    """Print text after a `label`, such as a bullet, with later lines indented to match."""
    lines = Text(make_printable(text), style).wrap(console, _width_after(console, label))
    for number, line in enumerate(lines):
        line.rstrip()
        margin = label if number == 0 else " " * len(label)
        console.print(Text(margin) + line)


def _width_after(console: Console, label: str) -> int:
    return max(_NARROWEST_LINE, min(console.width, _WIDEST_LINE) - len(label))


def _print_bullets(console: Console, bullets: BulletList) -> None:
    if not bullets.lines:
        return
    console.print()
    _print_wrapped(console, bullets.title, "bold")
    for line in bullets.lines:
        _print_wrapped(console, line, label="- ")


def _print_summary(console: Console, summary: Summary) -> None:
    if summary.title:
        _print_wrapped(console, summary.title, "bold")
    _print_wrapped(console, summary.headline, "bold green")
    for group in summary.groups:
        _print_names(console, f"{group.verb}: ", group.names)
    for sentence in summary.effects:
        _print_wrapped(console, sentence)
    _print_bullets(console, BulletList("What the rules cost", summary.rules))
    _print_bullets(console, BulletList("How sure this is", summary.certainty))


def _print_names(console: Console, label: str, names: Sequence[str]) -> None:
    """Print a list of names. A line breaks within a name only if that is too long for any line."""
    shown_names = names[:_MOST_NAMES]
    between = choose_separator(shown_names)
    pieces = [name + between for name in shown_names[:-1]]
    pieces.append(shown_names[-1])
    hidden_count = len(names) - len(shown_names)
    if hidden_count:
        pieces += [" ", f"and {hidden_count:,} more; a report or --format json lists all"]
    width = _width_after(console, label)
    lines = [""]
    for piece in pieces:
        if lines[-1] and cell_len(lines[-1] + piece.rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    _print_wrapped(console, "\n".join(lines), label=label)


def _print_table(console: Console, table: TextTable) -> None:
    width = min(console.width, _WIDEST_LINE)
    console.print()
    _print_wrapped(console, table.title, "bold")
    for number, columns in enumerate(_split_columns(table, width)):
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column in columns:
            _add_column(grid, *table.column(column), is_text=column in table.text_columns)
        for row in table.rows:
            grid.add_row(*(Text(make_printable(row[column])) for column in columns))
        if number:
            console.print()
        console.print(grid, width=width)
    if table.caption:
        _print_wrapped(console, table.caption, "dim")


def _split_columns(table: TextTable, width: int) -> list[list[int]]:
    """Return the columns in groups that each fit the width, to be printed one below another.

    Usually there is one group. A table that is too wide would lose the last digits of its figures.
    Each group starts with the first column, which tells the rows apart.
    """
    least_widths = [_least_width(*table.column(column)) for column in range(len(table.headers))]
    groups = [[0]]
    for column in range(1, len(table.headers)):
        taken = sum(least_widths[earlier] + _COLUMN_GAP for earlier in groups[-1])
        if taken + least_widths[column] > width and len(groups[-1]) > 1:
            groups.append([0])
        groups[-1].append(column)
    return groups


def _least_width(header: str, cells: list[str]) -> int:
    """Return the width of a column's longest word, or as much of that as a column may claim."""
    words = [word for cell in (header, *cells) for word in cell.split()]
    return min(max(map(cell_len, words), default=1), _WIDEST_WORD)


def _add_column(grid: Table, header: str, cells: list[str], *, is_text: bool) -> None:
    """Add a column that is wide enough for its longest word.

    A column of figures is hardly wider than they are. Its header wraps, which leaves the rest of
    the line to the columns of names.
    """
    least_width = _least_width(header, cells)
    header_text = Text(make_printable(header))
    if is_text:
        grid.add_column(header_text, overflow="fold", min_width=least_width)
        return
    figure_width = min(max(map(cell_len, cells), default=1), _WIDEST_FIGURE)
    greatest_width = max(figure_width, least_width, _HEADER_WIDTH)
    grid.add_column(
        header_text,
        justify="right",
        overflow="fold",
        # rich would count on narrowing any other column, and then overrun the line.
        width=least_width if least_width == greatest_width else None,
        max_width=greatest_width,
        min_width=least_width,
    )
