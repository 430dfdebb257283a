"""Load a drafted spec, and find a number of sites that suits it."""

from pathlib import Path
from typing import NamedTuple

from urpm.inputs.join.assemble import assemble_network
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.read import read_spec
from urpm.model.errors import InfeasibleError, UrpmError
from urpm.model.feasibility import require_feasible
from urpm.model.network import Network

_USUAL_P = 3  # enough to make a plan of, and quick to solve


class Trial(NamedTuple):
    p: int
    sites: int | None = None
    notes: tuple[str, ...] = ()
    fault: str | None = None


def try_spec(text: str, path: Path, marked: int) -> Trial:
    """p leaves room for the `marked` sites, which the spec offers to keep open."""
    try:
        network = assemble_network(read_spec(text, path, ReadLog(), None))
    except UrpmError as error:
        return Trial(marked + 1, fault=str(error))
    sites, kept = len(network.sites), max(marked, len(network.existing))
    p = min(sites, max(kept + 1, min(_USUAL_P, sites // 2)))
    while (fault := _infeasibility(network, p)) and p < sites:
        p = min(sites, p + 1 + p // 4)
    return Trial(p, sites, network.notes, fault)


def _infeasibility(network: Network, p: int) -> str | None:
    try:
        require_feasible(network, p)
    except InfeasibleError as error:
        return str(error)
    return None
