"""Arrays and pandas objects in memory, read into a `Network`.

`build` has `from_arrays`, which turns its arguments into the same lists that a spec's tables give.
"""

from urpm.inputs.arrays.build import from_arrays

__all__ = ["from_arrays"]
