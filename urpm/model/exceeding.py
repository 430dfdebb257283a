"""Whether a value exceeds a threshold, as a value of its own: 1 if so, and 0 if not."""

import numpy as np

from urpm.model.families import CONSTANT, RANDOM, RECORDED
from urpm.model.values import Group, Values

_HALVINGS = 52  # find a level to the last bit of a float near 1


def exceeding(values: Values, threshold: float) -> Values:
    """An uncertain value gives a step at some α. A random one gives a coin with that chance."""
    groups = []
    for group in values.groups:
        if group.name in (CONSTANT, RECORDED):
            groups.append(group._replace(params=(group.params > threshold).astype(float)))
            continue
        low, high = np.zeros(len(group.places)), np.ones(len(group.places))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_over = (
                group.family.inverse(group.params[..., None], middle[:, None])[:, 0] > threshold
            )
            low, high = np.where(is_over, low, middle), np.where(is_over, middle, high)
        level, ends = np.where(high == 1, 1.0, low), [np.zeros_like(low), np.ones_like(low)]
        if group.family.kind == RANDOM:
            groups.append(Group("discrete", group.places, np.array([*ends, level, 1 - level])))
        else:
            groups.append(Group("belief", group.places, np.array([*ends, level, level])))
    return Values.of(values.size, groups)
