"""Results as terminal tables. Names go in as `Text`, so `[red]` is only ever a name."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from urpm.model.errors import count
from urpm.model.rules import AUTO
from urpm.outputs.text.narrative import Narrative, cut_short
from urpm.outputs.text.numbers import NumberFormat, printable
from urpm.outputs.text.tables import (
    TextTable,
    catchment_table,
    ranking_table,
    sweep_sites_table,
    sweep_table,
)
from urpm.results.heavy_tails import ideal_cautions
from urpm.results.records import Ideal
from urpm.results.result import Result

_WIDTH = 80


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
        narrowest = min(max(map(len, words), default=1), 17)
        justify = "left" if k in table.text_columns else "right"
        drawn.add_column(Text(header), justify=justify, overflow="fold", min_width=narrowest)  # type: ignore[arg-type]
    for row in table.rows:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    console.print()
    say(console, table.title, "bold")
    console.print(drawn, width=min(console.width, _WIDTH))
    if table.caption:
        say(console, table.caption, "dim")


def show_result(console: Console, result: Result) -> None:
    words = Narrative(result)
    say(console, words.headline(), "bold green")
    for sentence in words.summary():
        say(console, sentence)
    show_table(console, ranking_table(result, 20))
    if result.plans[0].sites:
        show_table(console, catchment_table(result, 12))
    if findings := words.findings():
        console.print()
        say(console, "How sure this is", "bold")
    for sentence in findings:
        say(console, sentence, lead="- ")


def show_sweep(console: Console, results: Sequence[Result]) -> None:
    for table in (sweep_table(results), sweep_sites_table(results)):
        show_table(console, table)


def show_ideal(console: Console, ideal: Ideal) -> None:
    money = NumberFormat.like(ideal.expected_cost)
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
    for warning in ideal_cautions(ideal.setup):
        say(console, warning)
