"""What a result rests on, kept so that its report can say so without the network."""

import os
from dataclasses import dataclass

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
    notes: tuple[str, ...]  # as in `Network`, with files named from the spec's folder


def premises_of(network: Network) -> Premises:
    values, limits = network.values, network.capacities
    if limits and limits.loads is not network.weights:
        values = values | {"load": limits.loads}
    kinds = {
        name: {kind: own.count(kind) for kind in (CONSTANT, UNCERTAIN, RANDOM, RECORDED)}
        for name, own in values.items()
        if own.size
    }
    folder = os.path.dirname(network.name)  # noqa: PTH120, which gives "" for a bare name

    def local(lines: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(line.replace(folder + os.sep, "") if folder else line for line in lines)

    return Premises(
        distance=network.distance.in_words,
        from_site=network.from_site,
        kinds=kinds,
        correlation=network.correlation,
        facts=local(network.facts),
        notes=local(network.notes),
    )
