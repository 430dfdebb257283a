"""One run, from a network and some options to a result.

`posing` turns those into a problem. `run` sets up the workers and the clock, which reach every step
in a `context`. `steps` gives the order of the work in each command. `search_loader` gets the
compiled search ready if that work needs it, and `warmup` compiles the other kernels meanwhile.

That work is in the folders: `problem` says what is asked, `sampling` works out expected costs,
`search` chooses plans, `stages` runs the paper's algorithms on them, and `measures` computes their
other figures. `rules` carries the spec's rules through all of them, and `conflicts` says why no
plan keeps those. `modelling` writes the problem out for other solvers, in place of solving it.
"""
