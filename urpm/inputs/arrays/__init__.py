"""Arrays and pandas objects in memory, read into a `Network`."""

from urpm.inputs.arrays.build import from_arrays

__all__ = ["from_arrays"]
