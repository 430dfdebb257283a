"""The seeding of these property tests, of which there are many, with few examples in each."""

import os
import zlib

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

_USUAL_EFFORT = 60  # the default of URPM_EXAMPLES


def random_generators():
    """Return a strategy of NumPy generators, which differ from one case of a test to the next."""

    def generator(seed):
        case = os.environ["PYTEST_CURRENT_TEST"].split("::")[-1]
        return np.random.default_rng([zlib.crc32(case.encode()), seed])

    return st.integers(0, 10**6).map(generator)


def with_random(examples):
    """Give a test the argument `random`, for so many examples at the usual effort.

    URPM_EXAMPLES scales that number. A smaller seed makes no simpler study, so failures are not
    shrunk.
    """
    scaled = max(1, round(examples * settings().max_examples / _USUAL_EFFORT))
    few_examples = settings(max_examples=scaled, phases=[Phase.generate])
    return lambda test: few_examples(given(random=random_generators())(test))


def pick(random, choices):
    return choices[random.integers(len(choices))]


def some(random, choices, count):
    return [choices[k] for k in random.permutation(len(choices))[:count]]
