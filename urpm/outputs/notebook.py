"""Lay an answer out as the small piece of HTML that a notebook shows for it.

It has no style sheet, so it takes the notebook's fonts, colours and look of tables.
"""

from html import escape

from urpm.outputs.sections import NotebookCard, TextTable
from urpm.outputs.text.names import list_names, make_printable

MOST_NAMES = 12  # of one list of sites, so that a large plan does not fill the page
_MOST_ROWS = 20  # a longer table loses its middle, as a data frame does
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # or a notebook would typeset what is between $s
_SMALL_PRINT = "font-size: 0.9em; opacity: 0.8"


def render_card(card: NotebookCard) -> str:
    """Return the HTML of a card. All its text is escaped."""
    summary = card.summary
    lines = [f"<strong>{escape(summary.headline)}</strong>"]
    if summary.title:
        lines.insert(0, escape(summary.title))
    for group in summary.groups:
        lines.append(escape(f"{group.verb}: {list_names(group.names, MOST_NAMES)}"))
    parts = [
        f'<div class="{_NO_MATHEMATICS}">',
        f"<p>{'<br>'.join(lines)}</p>",
        _render_table(card.table),
        f"<p>{escape(' '.join([*summary.rules, *summary.certainty]))}</p>",
    ]
    if card.table.caption:
        parts.append(f'<p style="{_SMALL_PRINT}">{escape(card.table.caption)}</p>')
    parts.append("</div>")
    return make_printable("\n".join(parts))


def _render_table(table: TextTable) -> str:
    rows = table.rows
    if len(rows) > _MOST_ROWS:
        half = _MOST_ROWS // 2
        rows = [*rows[:half], ["…"] * len(table.headers), *rows[-half:]]
    head = _render_row(table, table.headers, "th")
    body = "\n".join(_render_row(table, row, "td") for row in rows)
    return (
        '<table style="margin-left: 0; table-layout: auto">\n'
        f"<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    )


def _render_row(table: TextTable, cells: list[str], tag: str) -> str:
    rendered_cells = []
    for column, cell in enumerate(cells):
        side = "left" if column in table.text_columns else "right"
        rendered_cells.append(f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>')
    return f"<tr>{''.join(rendered_cells)}</tr>"
