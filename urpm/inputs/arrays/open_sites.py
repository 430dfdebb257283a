"""The existing or the current sites, given as ids or as a Series of yes and no."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from urpm.inputs.arrays.cells import as_list, id_text, is_frame, read_ids
from urpm.inputs.arrays.labels import Axis, Labels, labels_of
from urpm.inputs.cells.columns import NO, YES
from urpm.inputs.cells.ids import Ids
from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError, quote


def site_ids(key: str, given: Any, clients: Axis | None, sites: Axis | None, log: ReadLog) -> Ids:
    if is_frame(given):
        raise InputError(f"{key} is a DataFrame. Give one column: of ids, or of yes and no.")
    if isinstance(given, Mapping) and set(map(str, given.values())) <= {"True", "False", "0", "1"}:
        given = [site for site, flag in given.items() if flag]
    names = [id_text(own) for own in as_list(key, given)]
    labels, axis = labels_of(key, given), sites or clients
    if labels and names:
        blank = given.isna().tolist()
        words = ["no" if gap else name.lower() for name, gap in zip(names, blank, strict=True)]
        if _are_flags(words, labels, axis):
            return read_ids(key, _marked(words, labels, clients, sites))
    return read_ids(key, _from_positions(key, names, axis, log) if axis else names)


def _are_flags(words: list[str], labels: Labels, axis: Axis | None) -> bool:
    """A Series of 0 and 1 may be of ids, but then it has no reason to repeat them."""
    if not set(words) <= {*YES, *NO}:
        return False
    known = set(axis.ids) if axis else set()
    if len(set(words)) < len(words) or set(words) <= {"true", "false"} - {*map(str.lower, known)}:
        return True
    are_ids = set(words) <= {*map(str.lower, known)}
    return not are_ids and not labels.may_number_rows and set(labels.names) == known


def _marked(
    words: list[str], labels: Labels, clients: Axis | None, sites: Axis | None
) -> list[str]:
    flags, axis = np.isin(words, YES), sites or clients
    if axis is None:
        if labels.may_number_rows:
            raise InputError(f"{labels.owner}: give `sites` too, to say whose each yes or no is.")
        return [name for name, flag in zip(labels.names, flags, strict=True) if flag]
    if clients and len(axis) != len(flags) == len(clients) and set(axis.ids) <= set(clients.ids):
        axis = clients  # a column of the vertices, among which `sites` picks
    order = axis.order(labels, len(flags))
    if len(order) != len(axis):
        raise InputError(
            f"{labels.owner}: it has {len(flags):,} flags. Give one for each of {len(axis):,} "
            "sites, or list the ids of the open ones."
        )
    return [name for name, flag in zip(axis.ids, flags[order], strict=True) if flag]


def _from_positions(key: str, names: list[str], sites: Axis, log: ReadLog) -> list[str]:
    """Where a DataFrame's labels are the ids, a site may still be given by its position."""
    if not names or sites.frame is None or sites.ids_from != str(sites.frame):
        return names
    at = {str(k): name for k, name in enumerate(sites.ids)}
    if not at.keys() >= set(names) or all(at[name] == name for name in names):
        return names
    if len(set(names)) < len(names):  # flags, which have a message of their own
        return names
    if set(names) <= set(sites.ids):
        name = next(own for own in names if at[own] != own)
        raise InputError(
            f"{key}: {name} is a label of {sites.frame}, and also the position of "
            f"{quote(at[name])}. To go by label, add `{sites.name}={sites.frame.owner}."
            f"{sites.frame.part}`; by position, pass `{sites.frame.owner}.to_numpy()`."
        )
    name = next(own for own in names if own not in sites.ids)
    log.note(
        f"{key}: {name} is not in {sites.frame}, so the numbers were taken as positions, and "
        f"it as {quote(at[name])}. Give the labels instead."
    )
    return [at[name] for name in names]
