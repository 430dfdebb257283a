"""The step from separate lists of places, links and days to one `Network`.

The readers produce a `RawNetwork`. `assemble` names the steps that follow: rows are joined by id,
coordinates are brought into one system, places are put on any graph (`graphs`), and recorded days
replace the values that they stand for (`history`). Sites may share `plots` in a table of distances,
`money` checks the `cost` and measures the `supply`, and the spec's `rules` are resolved last.
`spare_points` decides whether a column of points that no key names is to count, and `checks` notes
what looks like a mistake.

One step comes earlier, while a table is read: `joined_tables` adds the columns of another by id.
"""
