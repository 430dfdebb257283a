"""What a result rests on, kept so that its report can say so without the network."""

import os
from dataclasses import dataclass
from pathlib import PurePath

from urpm.model.correlation import Correlation
from urpm.model.families import CONSTANT, RANDOM, RECORDED, UNCERTAIN
from urpm.model.network import Network


@dataclass(frozen=True)
class Premises:
    distance: str  # where it comes from, in words
    from_site: bool
    kinds: dict[str, dict[str, int]]
    """For weights, lengths, opening costs and loads, how many there are of each kind."""
    correlation: Correlation
    facts: tuple[str, ...]
    notes: tuple[str, ...]  # as in `Network`, but without folders
    left_out: tuple[str, ...] = ()  # why a sweep lacks some of the results that it was asked for


def premises_of(network: Network) -> Premises:
    values, limits = network.values, network.capacities
    if limits and limits.loads is not network.weights:
        values = values | {"load": limits.loads}
    kinds = {
        name: {kind: own.count(kind) for kind in (CONSTANT, UNCERTAIN, RANDOM, RECORDED)}
        for name, own in values.items()
        if own.size
    }
    return Premises(
        distance=network.distance.in_words,
        from_site=network.from_site,
        kinds=kinds,
        correlation=network.correlation,
        facts=_without_folders(network, network.facts),
        notes=_without_folders(network, network.notes),
    )


def _without_folders(network: Network, lines: tuple[str, ...]) -> tuple[str, ...]:
    """A report is handed on, and its reader has no use for the folders of this machine."""
    own = PurePath(network.name).parent
    others = {PurePath(name).parent for name in network.tables if PurePath(name).is_absolute()}
    others = {folder for folder in others if not folder.is_relative_to(own)}
    for folder in sorted({own, *others}, key=lambda folder: -len(folder.parts)):
        if folder.name:
            lines = tuple(line.replace(f"{folder}{os.sep}", "") for line in lines)
    return lines
