"""Files that are parts of one table, such as to_A.csv and to_B.csv, become a pattern."""

from collections import defaultdict
from fnmatch import fnmatchcase
from itertools import takewhile

from urpm.drafting.column import pair_count
from urpm.drafting.ends import find_ends
from urpm.drafting.source import DataSource, stacked
from urpm.drafting.vocabulary import CLIENTS, OPEN_TODAY, SITES
from urpm.model.errors import InputError, list_some

_NEW_PAIRS = 0.9  # parts hardly share a pair, whereas times by car and on foot share most


def with_patterns(sources: list[DataSource]) -> list[DataSource]:
    groups = defaultdict[object, list[DataSource]](list)
    for own in sources:
        is_file = own.kind == "table" and not own.keys.keys() & {"sheet", "layer"}
        if is_file:
            headers = tuple(own.headers)
            groups[own.path.parent.resolve(), own.path.suffix, headers].append(own)
        else:
            groups[own].append(own)
    result = []
    for group in groups.values():
        others = [own for own in sources if own not in group]
        whole = stacked(group, group[0].path) if len(group) > 1 else None
        if whole and _are_parts(group, whole, others):
            whole.path = whole.path.with_name(_pattern(group))
            result.append(whole)
        else:
            result += group
    return result


def _are_parts(group: list[DataSource], whole: DataSource, others: list[DataSource]) -> bool:
    """Clients and sites often have the same columns too, so lists of places need like names."""
    if ends := find_ends(whole, others):
        return pair_count(ends.tail, ends.head) >= _NEW_PAIRS * len(whole.table)
    roles = {tuple(role.fits(own.title) for role in (CLIENTS, SITES, OPEN_TODAY)) for own in group}
    start, end = _shared([own.title for own in group])
    numbered = all(own.title.removeprefix(start).removesuffix(end).isdecimal() for own in group)
    has_role = any(role.fits(f"{start} {end}") for role in (CLIENTS, SITES))
    return (
        len(roles) == 1
        and (has_role or numbered)
        and any(own.is_distinct for own in whole.id_columns)
    )


def _shared(names: list[str]) -> tuple[str, str]:
    start = _start(names)
    return start, _start([name[len(start) :][::-1] for name in names])[::-1]


def _start(names: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)


def _pattern(group: list[DataSource]) -> str:
    """One that matches these files, and no other in their folder."""
    names = [own.path.name for own in group]
    start, end = _shared(names)
    patterns = [f"{start}*{end}"]
    if "." in end:  # East and West share "st", which a later file would not
        patterns.insert(0, f"{start}*{end[end.index('.') :]}")
    present = [own.name for own in group[0].path.parent.iterdir() if own.name[0] != "."]
    for pattern in patterns:
        literal = pattern.replace("[", "[[]")
        if (matched := {name for name in present if fnmatchcase(name, literal)}) == set(names):
            return pattern
    raise InputError(
        f"{list_some(names)} are parts of one table, but the pattern {pattern} would not read just "
        f"those: it differs by {list_some(sorted(matched ^ set(names)))}. Give all the parts, or "
        "move "
        "them to a folder of their own."
    )
