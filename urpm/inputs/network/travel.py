"""With `travel: from_site`, turn a table of distances round, so that `from` holds the clients."""

from dataclasses import replace

from urpm.inputs.network.draft import Draft
from urpm.inputs.network.id_matching import IdIndex
from urpm.inputs.tables.ids import Ids


def from_clients(draft: Draft) -> Draft:
    def fits(clients: Ids, sites: Ids) -> bool:
        sides = ((draft.vertices, clients), (draft.sites, sites))
        return all(IdIndex(own, "", draft.log).has_all(ids) for own, ids in sides if own)

    if not draft.from_site or not (rows := draft.distances):
        return draft
    has_few_ends = bool(draft.vertices) and len(rows.head.names) < len(rows.tail.names)
    if (
        rows.file
        and fits(rows.tail, rows.head)
        and (has_few_ends or not fits(rows.head, rows.tail))
    ):
        draft.log.note(
            f"{rows.file} runs only from clients to sites, so its values stand for the way back "
            "too. If that way differs, `travel: from_site` needs a table from sites to clients."
        )
        return draft
    return replace(draft, distances=replace(rows, tail=rows.head, head=rows.tail))
