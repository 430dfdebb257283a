"""What a run finds, how it is ranked and reported, and how sure it is.

`records` holds what the stages produce, with the plans' costs and figures in a `plan_table`.
`merging` ranks those records into the `Result` of `result`. Nothing here needs the network or
solves anything, so all of it works as well on a result that was read back from a file.
"""
