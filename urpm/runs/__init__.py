"""How work is carried out: stopping, threads, Dask, checkpoints and safe writes.

`passes` runs blocks of scenarios on `threads` or on a `cluster`, and saves them in a `checkpoint`.
`thread_team` shares out the work of one search. `stop` ends work early, by the `clock`, and
`progress` reports it. `atomic` writes files, with the help of `file_access` and `permissions`.
Nothing here knows of p-medians.
"""
