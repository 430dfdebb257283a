"""What the sites' own columns say of them, whether those stand under `sites` or `vertices`."""

import numpy as np

from urpm.inputs.cells.formula import OptionalValues
from urpm.inputs.cells.table import first_true
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.capacities import SiteLimits
from urpm.model.distributions.families import CONSTANT
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, quote


def opening_costs(
    draft: RawNetwork, clients: PlaceList, sites: PlaceList, existing: tuple[int, ...]
) -> tuple[Values | None, float]:
    """Return what each site costs to open, and the expected sum that is given for existing ones.

    No plan pays that sum, so an existing site's own cost is 0.
    """
    if (column := _of_sites("opening_cost", draft, clients, sites)) is None:
        return None, 0.0
    is_new = ~np.isin(np.arange(len(sites)), existing)
    if (k := first_true(lacking := is_new & ~column.is_given)) is not None:
        raise InputError(
            f"{sites.ids.where(k)}: the site {quote(sites.ids.names[k])} has no `opening_cost` "
            f"({count(int(lacking.sum()), 'site')} like this). Give one, or 0 if it is free. "
            "Only an existing site needs none."
        )
    given_costs = np.where(column.is_given, column.values.mean(), 0.0)
    of_existing = float(given_costs[list(existing)].sum())
    return column.values.scaled(is_new.astype(float)), of_existing


def site_limits(
    draft: RawNetwork, clients: PlaceList, sites: PlaceList, weights: Values
) -> SiteLimits | None:
    loads, is_split = clients.columns.get("load"), draft.options.get("split", False)
    level = draft.options.get("capacity_level")
    if (column := _of_sites("capacity", draft, clients, sites)) is None:
        given = {"split": is_split, "capacity_level": level, "load": loads}
        for key in filter(given.get, given):
            raise InputError(
                f"{draft.where.get(key, draft.name)}: `{key}` is given, but no site has a "
                "capacity. Give `capacity` under `sites`, or remove it."
            )
        return None
    if (k := first_true(~column.values.of_kind(CONSTANT))) is not None:
        raise InputError(
            f"{sites.ids.where(k)}: the capacity of {quote(sites.ids.names[k])} is a distribution. "
            "Give one number; it is the clients' `load` that may vary."
        )
    capacity = np.where(column.is_given, column.values.mean(), np.inf)
    return SiteLimits(capacity, loads or weights, bool(is_split), level)


def _of_sites(
    key: str, draft: RawNetwork, clients: PlaceList, sites: PlaceList
) -> OptionalValues | None:
    if not draft.vertices or key not in draft.vertices.columns:
        return sites.columns.get(key)
    where = draft.where.get("vertices", draft.name)
    if draft.sites and key in draft.sites.columns and draft.sites.file != draft.vertices.file:
        raise InputError(f"{where}: `{key}` is given for `vertices` and for `sites`. Keep one.")
    if key in sites.columns:
        return sites.columns[key]
    vertex = IdIndex(clients, "vertex", draft.log).find(sites.ids)
    is_same = vertex >= 0
    if clients.xy is not None and sites.xy is not None:
        is_same &= (clients.xy[vertex] == sites.xy).all(axis=1)
    if (k := first_true(~is_same)) is not None:
        raise InputError(
            f"{where}: `{key}` is given for `vertices`, but the site "
            f"{quote(sites.ids.names[k])} is not one of them. List the candidates under `sites`, "
            f"and give `{key}` there."
        )
    return clients.columns[key].take(vertex)
