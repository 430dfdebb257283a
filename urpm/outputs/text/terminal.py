"""Results as terminal tables. Names go in as `Text`, so `[red]` is only ever a name."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from urpm.model.errors import count
from urpm.outputs.text.narrative import Narrative, cut_short
from urpm.outputs.text.numbers import NumberFormat, printable
from urpm.outputs.text.tables import Digest, TextTable, sweep_grid, sweep_sites
from urpm.results.records import Ideal
from urpm.results.result import Result

_WIDTH = 80


def say(console: Console, text: str, style: str = "", lead: str = "") -> None:
    """Wrap text under a `lead`, such as a bullet."""
    lines = Text(printable(text), style).wrap(
        console, max(10, min(console.width, _WIDTH) - len(lead))
    )
    for k, line in enumerate(lines):
        line.rstrip()
        console.print(Text(" " * len(lead) if k else lead) + line)


def show_grid(console: Console, grid: TextTable) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, header in enumerate(grid.headers):
        words = (word for row in [grid.headers, *grid.rows] for word in row[k].split())
        narrowest = min(max(map(len, words), default=1), 17)
        justify = "left" if k in grid.text_columns else "right"
        table.add_column(Text(header), justify=justify, overflow="fold", min_width=narrowest)  # type: ignore[arg-type]
    for row in grid.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console.print()
    say(console, grid.title, "bold")
    console.print(table, width=min(console.width, _WIDTH))
    if grid.caption:
        say(console, grid.caption, "dim")


def show_result(console: Console, result: Result) -> None:
    words, digest = Narrative(result), Digest(result)
    say(console, words.headline(), "bold green")
    for sentence in words.summary():
        say(console, sentence)
    show_grid(console, digest.ranking(20))
    show_grid(console, digest.service(12))
    if findings := words.findings():
        console.print()
        say(console, "How sure this is", "bold")
    for sentence in findings:
        say(console, sentence, lead="- ")


def show_sweep(console: Console, results: Sequence[Result]) -> None:
    for grid in (sweep_grid(results), sweep_sites(results)):
        show_grid(console, grid)


def show_ideal(console: Console, ideal: Ideal) -> None:
    money = NumberFormat.like(ideal.expected_cost)
    low, middle, high = map(money, ideal.quantiles.values())
    say(console, f"The ideal for p = {ideal.setup.p}: sites chosen with perfect foresight", "bold")
    say(
        console,
        f"Over {count(len(ideal.costs), 'scenario')}, its expected cost is "
        f"{money(ideal.expected_cost)}, its median {middle}, and its 5–95% range {low} to {high}.",
    )
    if ideal.cut_short:
        say(console, cut_short(ideal, money))
