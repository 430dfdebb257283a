"""The detection of layers that a server cut short.

A feature service sends a large layer in pages, and marks each GeoJSON page in a way of its own.
The first page looks like a whole layer in every other way.
"""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from urpm.inputs.cells.tables.table import PageMarks, Table
from urpm.inputs.log import ReadLog
from urpm.model.errors import count

_NESTED_MEMBERS = ("properties", "metadata", "meta", "context")  # these may hold the marks
_TOTAL_KEYS = ("numberMatched", "totalFeatures", "matched")  # of WFS and OGC API, GeoServer, STAC
_WHOLE_NUMBER = re.compile("[0-9]{1,18}")  # WFS may say "unknown" instead
_NEXT_RELATIONS = {"next", "nextLink", "@odata.nextLink"}
_PREVIOUS_RELATIONS = {"prev", "previous"}
_REMEDY = (
    "Download the whole layer, or save all its pages as numbered files and name them with a "
    'pattern such as `file: "page*.geojson"`.'
)


def read_page_marks(collection: dict[str, Any]) -> PageMarks:
    """Return what a FeatureCollection, whose numbers were parsed as text, says of other pages."""
    members = dict(collection)
    for nested in map(collection.get, _NESTED_MEMBERS):
        if isinstance(nested, dict):
            members |= {name: value for name, value in nested.items() if value}
    totals = [str(members.get(key)) for key in _TOTAL_KEYS]
    relations = _link_relations(members)
    is_over_limit = str(members.get("exceededTransferLimit")).lower() in ("true", "1")  # ArcGIS
    return PageMarks(
        total=next((int(total) for total in totals if _WHOLE_NUMBER.fullmatch(total)), None),
        has_next=is_over_limit or bool(relations & _NEXT_RELATIONS),
        has_previous=bool(relations & _PREVIOUS_RELATIONS),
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
    """Add a note if some files, which are read as one table, lack part of the layer they are from.

    `tables` has one table for each file, in order. Pages that state the same total are taken to be
    of one layer. Those that state none are judged by their links to other pages.
    """
    features_by_total = Counter[int]()
    without_total = []
    for table in tables:
        total = table.page_marks.total
        if total is None:
            without_total.append(table)
        elif len(table) < total:
            features_by_total[total] += len(table)
    for total, present in features_by_total.items():
        if present < total:
            pages = [table for table in tables if table.page_marks.total == total]
            log.note(
                f"{_name_files(pages)}: the server counted {total:,} features, but only "
                f"{present:,} are here, and the rest are left out. {_REMEDY}"
            )
    linked_pages = [
        table
        for table in without_total
        if table.page_marks.has_next or table.page_marks.has_previous
    ]
    if linked_pages and not _are_all_pages(without_total):
        present = sum(map(len, linked_pages))
        log.note(
            f"{_name_files(linked_pages)}: the server marked this as only a part of its layer, "
            f"with {count(present, 'feature')}, and the rest are left out. {_REMEDY}"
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


def _name_files(tables: list[Table]) -> str:
    """Return words such as "page1.geojson and 2 other files"."""
    further_count = len(tables) - 1
    return tables[0].name + (f" and {count(further_count, 'other file')}" if further_count else "")
