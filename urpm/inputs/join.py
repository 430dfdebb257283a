"""Steps that joining links and joining distances share."""

from dataclasses import replace

import numpy as np

from urpm.inputs.draft import Draft, Listing
from urpm.inputs.ids import Directory, Ids, natural_order


def in_order(listing: Listing) -> Listing:
    """The places sorted by id, so that nothing depends on the order of their rows."""
    ids, order = listing.ids, natural_order(listing.ids.names)
    names = [ids.names[k] for k in order]
    return replace(
        listing,
        ids=Ids(names, np.arange(len(order)), ids.take(order).where, ids.typed),
        weights=listing.weights and listing.weights.take(order),
        xy=None if listing.xy is None else listing.xy[order],
        existing=np.argsort(order)[listing.existing],
    )


def directory(draft: Draft, listing: Listing, noun: str) -> Directory:
    what = f"{noun} in {listing.file}" if listing.file else noun
    return Directory(listing.ids.names, what, listing.ids.typed, draft.journal)
