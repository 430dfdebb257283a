"""Results as terminal tables. Names go in as `Text`, so `[red]` is only ever a name."""

from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from urpm.model.errors import count
from urpm.model.rules import AUTO
from urpm.outputs.tables.journey_changes import shift_table
from urpm.outputs.tables.ranking import build_ranking_table
from urpm.outputs.tables.sites import site_table, todays_loads_table
from urpm.outputs.tables.sweep import cost_table, journey_table, sites_table
from urpm.outputs.tables.text_table import TextTable
from urpm.outputs.text.findings import cut_short, describe_uncertainty
from urpm.outputs.text.names import printable, separator
from urpm.outputs.text.numbers import NumberFormat
from urpm.outputs.text.quantities import COST_DIGITS, ResultFormatter
from urpm.outputs.text.summary import Summary, summarise_result
from urpm.outputs.text.sweep_summary import sweep_brief
from urpm.results.cautions import ideal_warnings
from urpm.results.records import Ideal
from urpm.results.result import Result

_WIDTH = 80
_WIDEST_WORD, _WIDEST_FIGURE = 17, 30  # wider ones are folded, so that every column has room
_HEADING = 8  # the width that a heading may take, however short its figures
_MOST_NAMES, _MOST_SITE_ROWS, _MOST_SHIFTS = 40, 12, 3  # so that a result fits a screen or two


def say(console: Console, text: str, style: str = "", lead: str = "") -> None:
    """Wrap text under a `lead`, such as a bullet."""
    width = max(10, min(console.width, _WIDTH) - len(lead))
    lines = Text(printable(text), style).wrap(console, width)
    for k, line in enumerate(lines):
        line.rstrip()
        console.print(Text(" " * len(lead) if k else lead) + line)


def show_table(console: Console, table: TextTable) -> None:
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, header in enumerate(table.headers):
        words = (word for row in [table.headers, *table.rows] for word in row[k].split())
        narrowest = min(max(map(cell_len, words), default=1), _WIDEST_WORD)
        heading = Text(printable(header))
        if k in table.text_columns:
            drawn.add_column(heading, overflow="fold", min_width=narrowest)
        else:  # its heading wraps, which leaves the room to the names
            widest = min(max((cell_len(row[k]) for row in table.rows), default=1), _WIDEST_FIGURE)
            drawn.add_column(
                heading,
                justify="right",
                overflow="fold",
                max_width=max(widest, narrowest, _HEADING),
                min_width=narrowest,
            )
    for row in table.rows:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    console.print()
    say(console, table.title, "bold")
    console.print(drawn, width=min(console.width, _WIDTH))
    if table.caption:
        say(console, table.caption, "dim")


def show_result(console: Console, result: Result) -> None:
    _show_brief(console, summarise_result(result))
    if shifts := shift_table(result, _MOST_SHIFTS):
        show_table(console, shifts)
    if result.plans[0].sites:
        show_table(console, site_table(result, _MOST_SITE_ROWS))
    if todays_loads := todays_loads_table(result, _MOST_SITE_ROWS):
        show_table(console, todays_loads)
    show_table(console, build_ranking_table(result, is_narrow=True))
    show_list(console, "More on the uncertainty", describe_uncertainty(ResultFormatter(result)))


def show_sweep(console: Console, results: Sequence[Result]) -> None:
    _show_brief(console, sweep_brief(results)._replace(groups=[]))  # the last table has them
    for table in (journey_table(results), cost_table(results), sites_table(results, _MOST_NAMES)):
        show_table(console, table)


def show_list(console: Console, title: str, lines: Sequence[str]) -> None:
    if lines:
        console.print()
        say(console, title, "bold")
    for line in lines:
        say(console, line, lead="- ")


def _show_brief(console: Console, brief: Summary) -> None:
    if brief.title:
        say(console, brief.title, "bold")
    say(console, brief.headline, "bold green")
    for verb, names in brief.groups:
        _say_names(console, f"{verb}: ", names)
    for sentence in brief.effects:
        say(console, sentence)
    show_list(console, "How sure this is", brief.certainty)


def _say_names(console: Console, lead: str, names: Sequence[str]) -> None:
    """A line breaks between names, and within one only if it is too long for any line."""
    room, lines = max(10, min(console.width, _WIDTH) - len(lead)), [""]
    *first, last = names[:_MOST_NAMES]
    pieces = [*(name + separator(names[:_MOST_NAMES]) for name in first), last]
    if rest := len(names[_MOST_NAMES:]):
        pieces += [" ", f"and {rest:,} more; a report or --format json lists all"]
    for piece in pieces:
        if lines[-1] and cell_len(lines[-1] + piece.rstrip()) > room:
            lines.append("")
        lines[-1] += piece
    say(console, "\n".join(lines), lead=lead)


def show_ideal(console: Console, ideal: Ideal) -> None:
    money = NumberFormat.like(ideal.expected_cost, COST_DIGITS)
    low, middle, high = map(money, ideal.quantiles.values())
    say(
        console,
        f"The ideal for p = {ideal.setup.p or AUTO}: sites chosen with perfect foresight",
        "bold",
    )
    say(
        console,
        f"Over {count(len(ideal.costs), 'scenario')}, its expected cost is "
        f"{money(ideal.expected_cost)}, its median {middle}, and its 5–95% range {low} to {high}.",
    )
    if ideal.cut_short:
        say(console, cut_short(ideal, money))
    for warning in ideal_warnings(ideal.setup):
        say(console, warning)
