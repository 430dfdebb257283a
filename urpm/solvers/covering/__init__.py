"""Set covers: the fewest sites that meet a limit, and the least limit that p sites can meet.

`limits.py` poses each as one of `quantities.py`, which `search.py` makes least. It runs
`descent.py` for good plans beside `prover.py` for a bound. Each of those two works on its own
`active_set.py` of clients, whose sites `covers.py` lists and whom the kernels of `weighting.py` try
to cover. The prover rules out the rest by `fractional.py` and `set_cover.py`.

`most_demand.py` uses the same kernels where not everyone can be covered.
"""
