"""Notes on a joined network that is valid, but probably not what was meant."""

import numpy as np

from urpm.inputs.log import ReadLog
from urpm.model.errors import count, list_some
from urpm.model.network import Network, Pairs

_CLIPPED_MASS = 1e-3  # clipping less of a distribution than this hardly moves its mean


def note_likely_mistakes(network: Network, log: ReadLog) -> None:
    name = network.name
    for noun, values in (("weight", network.weights), ("length", network.distance.lengths)):
        for group in values.groups:
            lost = group.family.clipped(group.params) if group.family.clipped else np.zeros(1)
            if lost.max() > _CLIPPED_MASS:
                worst = ", ".join(f"{number:g}" for number in group.params[:, lost.argmax()])
                log.note(
                    f"{name}: {count(int((lost > _CLIPPED_MASS).sum()), noun)} can fall below zero "
                    f"and will be clipped at 0: {group.name}({worst}) has {lost.max():.1%} of its "
                    "mass there. A bounded or lognormal distribution avoids this."
                )
    if isinstance(network.distance, Pairs):
        idle = np.setdiff1d(np.arange(len(network.sites)), network.distance.site)
        if len(idle):
            names = list_some([network.sites.ids[j] for j in idle])
            log.note(
                f"{name}: no distance leads to {names}, so nobody can be served there. "
                "Add the distances, or drop such a site."
            )
    if not len(network.demanding):
        log.note(f"{name}: every weight is 0, so every plan costs nothing. Give some demand.")
