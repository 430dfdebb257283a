"""One run, from a network and some options to a result.

`run` sets up the workers and the clock, which reach every step in a `context`. `warmup` loads the
compiled kernels before that clock starts, and `steps` gives the order of the work in each command.

That work is in the folders: `problem` says what is asked, `sampling` works out expected costs,
`search` chooses plans, `stages` runs the paper's algorithms on them, and `measures` computes their
other figures.
"""
