"""Find what sums up a table and is no part of its data: totals, a footer, or a matrix's margin.

A total is known by two signs, its name and its numbers. Where they do not agree, the user is asked.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.source import ID_COLUMN_LIMIT, DataSource
from urpm.inputs.cells.tables.reshaping import take_rows
from urpm.inputs.formats.reader import FileContents

_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|totale|totaal|sum(me)?|(ins)?gesamt):?")
_MENTIONS_TOTAL = re.compile(r"(?i).*\b(totals?|all|both)\b.*")  # but so does All Saints
_SUMMARY = re.compile(rf"{_TOTAL.pattern}|(min|max)(imum)?|mean|median|average|avg|nearest")
_FOOTNOTE = re.compile(r"\*.*|.*: .*|(\S+ ){4}.*")  # starred, as in "Source: X", or a sentence
_LEAST_PARTS = 4  # one number may be the sum of fewer by chance


def without_totals(source: DataSource) -> DataSource:
    """Return a source without its rows of totals and its footer, with a record of those rows."""
    if source.kind != "table" or source.table.geometry:
        return source
    columns = source.columns[:ID_COLUMN_LIMIT]
    amounts = [np.nan_to_num(column.numbers, posinf=0) for column in columns if column.is_quantity]
    is_kept = np.ones(len(source.table), bool)
    totals: dict[str, list[str]] = {}
    are_sure = True
    for column, labels, is_plain in _suspect_rows(columns):
        is_suspect = is_kept & np.isin(column.text, labels)
        is_part = is_kept & ~is_suspect
        if not is_suspect.any() or not is_part.any():
            continue
        adds_up = any(
            np.isclose(cells[is_suspect].sum(), cells[is_part].sum())
            for cells in amounts
            if (cells[is_part] > 0).sum() >= _LEAST_PARTS
        )
        if is_plain or adds_up:
            is_kept = is_part
            are_sure &= adds_up and (is_plain or all(map(_MENTIONS_TOTAL.fullmatch, labels)))
            totals.setdefault(column.header, []).extend(labels)
    if not totals:
        return source
    table = take_rows(source.table, np.flatnonzero(is_kept))
    return replace(source, contents=FileContents(table), totals=totals, are_totals_sure=are_sure)


def _suspect_rows(columns: list[Column]) -> Iterator[tuple[Column, list[str], bool]]:
    """Yield a column, those of its cells that may mark totals, and whether their words suffice."""
    first = columns[0]
    end = len(first.text)  # of the rows above the footer
    while end and len(columns) > 1 and _FOOTNOTE.fullmatch(first.text[end - 1]):
        if any(column.text[end - 1] for column in columns[1:]):
            break
        end -= 1
    yield first, first.text[end:].tolist(), True
    for pattern in (_TOTAL, _MENTIONS_TOTAL):
        for column in (column for column in columns if not column.is_numeric):
            yield column, list(filter(pattern.fullmatch, column.ids.names)), pattern is _TOTAL
    for label in first.text[[0, end - 1]].tolist():
        if (first.text == label).sum() == 1:
            yield first, [label], False


def summary_columns(body: list[Column]) -> list[Column]:
    """Return a matrix's columns that sum up or number its rows, by their headers or their cells."""
    named = [column for column in body if _SUMMARY.fullmatch(column.header)]
    named += [column for column in body if len(column.text) > _LEAST_PARTS and column.counts_rows]
    if named or len(body) <= _LEAST_PARTS:
        return named if len(named) < len(body) else []
    *parts, last = (column.numbers for column in body)
    summaries = (summarise(parts, axis=0) for summarise in (np.sum, np.mean, np.min))
    return body[-1:] if any(np.allclose(last, summary) for summary in summaries) else []
