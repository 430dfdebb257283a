"""Where a section's rows come from: files, a data frame, or entries typed into the spec.

`choice` picks the source, and each source gives the same kind of `Table`.
"""
