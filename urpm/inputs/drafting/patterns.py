"""Files that are parts of one table, such as to_A.csv and to_B.csv, become a pattern."""

from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import takewhile

import numpy as np

from urpm.inputs.drafting.column import pair_count
from urpm.inputs.drafting.ends import find_ends
from urpm.inputs.drafting.source import Source
from urpm.inputs.drafting.vocabulary import CLIENTS, OPEN_TODAY, SITES
from urpm.inputs.formats.reader import FileContents
from urpm.inputs.text import fold
from urpm.model.errors import InputError, some

_NEW_PAIRS = 0.9  # parts hardly share a pair, whereas times by car and on foot share most


def with_patterns(sources: list[Source]) -> list[Source]:
    groups = defaultdict[object, list[Source]](list)
    for own in sources:
        is_file = own.kind == "table" and not own.keys.keys() & {"sheet", "layer"}
        if is_file:
            headers = tuple(map(fold, own.table.headers))
            groups[own.path.parent.resolve(), own.path.suffix, headers].append(own)
        else:
            groups[own].append(own)
    result = []
    for group in groups.values():
        others = [own for own in sources if own not in group]
        whole = _stacked(group) if len(group) > 1 else None
        if whole and _are_parts(group, whole, others):
            whole.path = whole.path.with_name(_pattern(group))
            result.append(whole)
        else:
            result += group
    return result


def _stacked(group: list[Source]) -> Source:
    first, cells = group[0], np.concatenate([own.table.cells for own in group])
    table = replace(first.table, cells=cells, row_numbers=range(1, len(cells) + 1))
    return Source(first.path, "table", FileContents(table), first.keys)


def _are_parts(group: list[Source], whole: Source, others: list[Source]) -> bool:
    """Clients and sites often have the same columns too, so lists of places need like names."""
    if ends := find_ends(whole, others):
        return pair_count(ends.tail, ends.head) >= _NEW_PAIRS * len(whole.table)
    roles = {tuple(role.fits(own.title) for role in (CLIENTS, SITES, OPEN_TODAY)) for own in group}
    start, end = _shared([own.title for own in group])
    numbered = all(own.title.removeprefix(start).removesuffix(end).isdecimal() for own in group)
    has_role = any(role.fits(f"{start} {end}") for role in (CLIENTS, SITES))
    return len(roles) == 1 and (has_role or numbered) and bool(whole.id_columns)


def _shared(names: list[str]) -> tuple[str, str]:
    start = _start(names)
    return start, _start([name[len(start) :][::-1] for name in names])[::-1]


def _start(names: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)


def _pattern(group: list[Source]) -> str:
    """One that matches these files, and no other in their folder."""
    names = [own.path.name for own in group]
    start, end = _shared(names)
    if "." in end and end[0].isalpha() and start[-1:] in ("_", "-"):  # East and West share "st"
        shorter = [f"{start}*{end[end.index('.') :]}"]
    else:
        shorter = []
    present = [own.name for own in group[0].path.parent.iterdir()]
    for pattern in (*shorter, f"{start}*{end}"):
        matched = {name for name in present if fnmatchcase(name, pattern)}
        if matched == set(names):
            return pattern
    raise InputError(
        f"{some(names)} are parts of one table, but the pattern {pattern} would not read just "
        f"those: it differs by {some(sorted(matched ^ set(names)))}. Give all the parts, or move "
        "them to a folder of their own."
    )
