"""Arrays and pandas objects in memory, read into a `Network`.

`build` has `from_arrays`, which turns its arguments into the same lists that a spec's tables give.
`cells` reads ids and values, `labels` lines up pandas objects, `frame_columns` finds a frame's
columns, `open_sites` reads `existing` and `current`, and `history` reads the recorded days.
"""

from urpm.inputs.arrays.build import from_arrays

__all__ = ["from_arrays"]
