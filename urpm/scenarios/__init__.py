"""Where the scenarios come from, and the values of a network in each of them.

A *scenario* is one belief level α together with one draw of every random value. A *source* gives
those levels: a Sobol sample, an even grid, or the days of a history. `Scenarios` turns them into
weights, lengths and costs.
"""
