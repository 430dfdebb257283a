"""Read the arguments `existing` and `current`, which say which sites are open today.

Each is a list of ids, or a Series or a dict of yes and no for every site. An `Axis` is the clients
or the sites in their given order. Without an axis of sites, the clients are the sites.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from urpm.inputs.arrays.cells import as_list, id_text, read_ids
from urpm.inputs.arrays.labels import Axis, Labels, labels_of
from urpm.inputs.cells.columns import NO, YES
from urpm.inputs.cells.ids import Ids
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.items import is_frame
from urpm.model.errors import InputError, quote

_FLAG_TEXTS = {"True", "False", "0", "1"}


def read_open_sites(
    keyword: str, argument: Any, clients: Axis | None, sites: Axis | None, log: ReadLog
) -> Ids:
    """Return the ids of the sites that the argument with this `keyword` lists or marks."""
    if is_frame(argument):
        raise InputError(f"{keyword} is a DataFrame. Give one column: of ids, or of yes and no.")
    if isinstance(argument, Mapping) and set(map(str, argument.values())) <= _FLAG_TEXTS:
        argument = [site for site, is_open in argument.items() if is_open]
    entries = as_list(keyword, argument)
    if any(isinstance(entry, Mapping) for entry in entries):
        raise InputError(
            f"{keyword} holds a mapping, but from_arrays takes only ids there. For a site with "
            "coordinates of its own, use `urpm.from_spec`, which takes such entries."
        )
    texts = [id_text(entry) for entry in entries]
    labels = labels_of(keyword, argument)
    candidates = sites or clients
    if labels and texts:
        cells = zip(texts, argument.isna().tolist(), strict=True)
        words = ["no" if is_missing else text.lower() for text, is_missing in cells]
        if _are_flags(words, labels, candidates):
            return read_ids(keyword, _flagged_ids(words, labels, clients, candidates))
    if candidates:
        texts = _resolve_positions(keyword, texts, candidates, log)
    return read_ids(keyword, texts)


def _are_flags(words: list[str], labels: Labels, sites: Axis | None) -> bool:
    """Tell whether a Series with these cells and `labels` holds yes and no, rather than ids.

    A Series of 0 and 1 may be of ids, but then it has no reason to repeat them.
    """
    distinct_words = set(words)
    if not distinct_words <= {*YES, *NO}:
        return False
    site_ids = set(sites.ids) if sites else set()
    lowered_ids = {site_id.lower() for site_id in site_ids}
    if len(distinct_words) < len(words) or distinct_words <= {"true", "false"} - lowered_ids:
        return True
    is_labelled_by_site = not labels.may_number_rows and set(labels.names) == site_ids
    return is_labelled_by_site and not distinct_words <= lowered_ids


def _flagged_ids(
    words: list[str], labels: Labels, clients: Axis | None, sites: Axis | None
) -> list[str]:
    """Return the ids of the places for which a Series with these cells and `labels` says yes."""
    flags = np.isin(words, YES)
    if sites is None:
        if labels.may_number_rows:
            raise InputError(
                f"{labels.argument}: give `sites` too, to say whose each yes or no is."
            )
        return [label for label, flag in zip(labels.names, flags, strict=True) if flag]
    axis = sites
    if clients and len(sites) != len(flags) == len(clients) and set(sites.ids) <= set(clients.ids):
        axis = clients  # it is a column of the vertices, among which `sites` picks
    rows = axis.find_rows(labels, len(flags))
    if len(rows) != len(axis):
        raise InputError(
            f"{labels.argument}: it has {len(flags):,} flags. Give one for each of {len(axis):,} "
            "sites, or list the ids of the open ones."
        )
    return [place_id for place_id, flag in zip(axis.ids, flags[rows], strict=True) if flag]


def _resolve_positions(keyword: str, names: list[str], sites: Axis, log: ReadLog) -> list[str]:
    """Return the `names` as ids, taking them for positions if they can only be that.

    This applies only where the ids are a DataFrame's labels, which the caller may not have meant.
    """
    labels = sites.frame_labels
    if not names or labels is None or sites.id_source != str(labels):
        return names
    id_at = {str(position): site_id for position, site_id in enumerate(sites.ids)}
    could_be_positions = id_at.keys() >= set(names)
    if not could_be_positions or all(id_at[name] == name for name in names):
        return names
    if len(set(names)) < len(names):  # they are flags, which have a message of their own
        return names
    if set(names) <= set(sites.ids):
        ambiguous = next(name for name in names if id_at[name] != name)
        raise InputError(
            f"{keyword}: {ambiguous} is a label of {labels}, and also the position of "
            f"{quote(id_at[ambiguous])}. To go by label, add `{sites.name}={labels.argument}."
            f"{labels.attribute}`; by position, pass `{labels.argument}.to_numpy()`."
        )
    unknown = next(name for name in names if name not in sites.ids)
    log.note(
        f"{keyword}: {unknown} is not in {labels}, so the numbers were taken as positions, and "
        f"it as {quote(id_at[unknown])}. Give the labels instead."
    )
    return [id_at[name] for name in names]
