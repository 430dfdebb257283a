"""Find the client that stands at each site, so that a table of distances can keep sites apart.

A table gives distances from clients to sites only. Those between sites are in it if each site is
also a client. An equal id does not prove that, since two files may each number their places from 1.
So the table must bear it out: no client may be nearer to a site than the one with the site's id.
"""

import numpy as np

from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.plots import plot_ids
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote
from urpm.model.network import Pairs

# Numbered sites may each be nearest to the client of their number by chance, unless there are this
# many ways to give each a client. A table of zones has, though a trip within a zone takes time.
_FEWEST_PAIRINGS = 10_000
_MOST_SITES_COUNTED = 20  # which is enough for that, even with two clients


def clients_at_sites(
    where: str, clients: PlaceList, sites: PlaceList, pairs: Pairs, log: ReadLog
) -> Ints:
    """Return the client that has each site's id, or its `node`. `where` is the rule's place."""
    ids = sites.columns.get("node", sites.ids)
    id_of_site = plot_ids(sites)
    client_at_site = IdIndex(clients, "vertex", log).find(ids)[ids.codes]
    site = first_true(client_at_site == NOT_FOUND)
    if site is not None:
        raise _refusal(where, f"No client has the id {quote(id_of_site[site])}.")

    lengths = pairs.lengths.mean()[pairs.value]
    is_own_pair = pairs.client == client_at_site[pairs.site]
    own_length = np.full(len(sites), np.nan)
    own_length[pairs.site[is_own_pair]] = lengths[is_own_pair]
    least_length = np.full(len(sites), np.inf)
    np.minimum.at(least_length, pairs.site, lengths)
    is_numbered = np.array([not any(map(str.isalpha, site_id)) for site_id in id_of_site])
    pairing_count = len(clients) ** min(len(set(id_of_site)), _MOST_SITES_COUNTED)
    may_be_chance = np.isnan(own_length) | (pairing_count < _FEWEST_PAIRINGS)
    is_unproven = is_numbered & (own_length != 0) & may_be_chance
    site = first_true((own_length > least_length) | is_unproven)
    if site is not None:
        raise _refusal(
            where,
            f"The table does not put the client {quote(id_of_site[site])} at 0 from the site with "
            "that id, so they seem to be different places.",
        )
    site = first_true(own_length != 0)
    if site is not None:
        log.note(
            f"{where}: for `apart`, each site was taken to be where the client with its id is, "
            f"though the table does not put {quote(id_of_site[site])} at 0 from itself. If they "
            "are different places, give them different ids."
        )
    return client_at_site


def _refusal(where: str, fault: str) -> InputError:
    return InputError(
        f"{where}: `apart` needs the distances between sites, and a table of `distances` has them "
        f"only if each site is also a client. {fault} Add each site to the clients, with a weight "
        "of 0 if it has no demand, and give its distances to the sites, with 0 to itself. Or use "
        "`edges` or `metric`."
    )
