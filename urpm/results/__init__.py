"""What a run finds, how it is ranked and reported, and how sure it is.

`records` holds what the stages produce. The plans' costs and figures are in a `plan_table`, and
`setup` and `layout` keep what is needed of the problem and of the network. `merging` ranks those
records into the `Result` of `result`, which reports each plan as a `ranked_plan`, and `sweeps`
compares several results.

A result draws on `plan_details` for one plan's journeys and loads, on `changes` for how that
differs from today, on `certainty/` for its errors and its proof, and on `cautions` for warnings.
`rule_records` keeps the spec's rules and what they cost, and `rule_standing` sets a plan against
them. `spending` says which parts a cost has. `presentable` gives a result and a sweep their data
frames and their look in a notebook.
`model_file` describes a model that was written for another solver.

Nothing here solves anything, and only `layout` looks at the network. So all of it works as well on
a result that was read back from a file.
"""
