"""Layers that a server cut short.

A feature service sends a large layer in pages, and marks each GeoJSON page in a way of its own.
The first page looks like a whole layer in every other way.
"""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from urpm.inputs.cells.table import PageMarks, Table
from urpm.inputs.log import ReadLog
from urpm.model.errors import count

_HOLDERS = ("properties", "metadata", "meta", "context")  # of marks that are not at the top
_TOTALS = ("numberMatched", "totalFeatures", "matched")  # of WFS and OGC API, GeoServer, STAC
_COUNT = re.compile("[0-9]{1,18}")  # WFS may say "unknown" instead
_NEXT = {"next", "nextLink", "@odata.nextLink"}
_PREVIOUS = {"prev", "previous"}
_REMEDY = (
    "Download the whole layer, or save all its pages as numbered files and name them with a "
    'pattern such as `file: "page*.geojson"`.'
)


def page_marks(collection: dict[str, Any]) -> PageMarks:
    """Return what a FeatureCollection, whose numbers were parsed as text, says of other pages."""
    members = dict(collection)
    for holder in _HOLDERS:
        if isinstance(collection.get(holder), dict):
            members |= {name: value for name, value in collection[holder].items() if value}
    totals = [str(members.get(name)) for name in _TOTALS]
    relations = _link_relations(members)
    is_over_limit = str(members.get("exceededTransferLimit")).lower() in ("true", "1")  # ArcGIS
    has_next = is_over_limit or bool(relations & _NEXT)
    return PageMarks(
        total=next((int(total) for total in totals if _COUNT.fullmatch(total)), None),
        has_next=has_next,
        has_previous=bool(relations & _PREVIOUS),
    )


def _link_relations(members: dict[str, Any]) -> set[str]:
    """Return the names under which a collection may link to other pages, such as `next`."""
    relations = {name for name, value in members.items() if value}
    links = members.get("links")
    if isinstance(links, dict):
        relations.update(name for name, address in links.items() if address)
    elif isinstance(links, list):
        relations.update(str(link.get("rel")) for link in links if isinstance(link, dict))
    return relations


def note_missing_pages(tables: Sequence[Table], log: ReadLog) -> None:
    """Add a note if the files of one section, in order, lack part of a layer that they are from."""
    features_by_total = Counter[int]()
    uncounted = []
    for table in tables:
        total = table.page_marks.total
        if total is None:
            uncounted.append(table)
        elif len(table) < total:
            features_by_total[total] += len(table)
    for total, present in features_by_total.items():
        if present < total:
            pages = [table for table in tables if table.page_marks.total == total]
            log.note(
                f"{_first_of(pages)}: the server counted {total:,} features, but only "
                f"{present:,} are here, and the rest are left out. {_REMEDY}"
            )
    marked = [
        table for table in uncounted if table.page_marks.has_next or table.page_marks.has_previous
    ]
    if marked and not _are_all_pages(uncounted):
        log.note(
            f"{_first_of(marked)}: the server marked this as only a part of its layer, with "
            f"{count(sum(map(len, marked)), 'feature')}, and the rest are left out. {_REMEDY}"
        )


def _are_all_pages(tables: list[Table]) -> bool:
    """Return whether these look like all of a layer's pages: numbered, and full but the last."""
    *full_pages, last = tables
    unnumbered_names = {re.sub("[0-9]+", "", Path(table.name).name) for table in tables}
    return (
        len(unnumbered_names) == 1
        and not tables[0].page_marks.has_previous
        and not last.page_marks.has_next
        and all(page.page_marks.has_next for page in full_pages)
        and all(len(page) == len(tables[0]) >= len(last) for page in full_pages)
    )


def _first_of(tables: list[Table]) -> str:
    others = len(tables) - 1
    return tables[0].name + (f" and {count(others, 'other file')}" if others else "")
