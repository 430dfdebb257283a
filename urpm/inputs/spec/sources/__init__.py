"""Where a section's rows come from: files, a data frame, or entries typed into the spec.

`choice` picks the source, and each source gives the same kind of `Table`. `geo_frames` adds a
GeoDataFrame's shapes to what `frames` reads, and `frame_checks` refuses what is no data frame.
"""
