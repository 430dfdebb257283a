"""What the capacitated search adds for a goal with rules. No other goal loads these kernels.

`inequalities.py` writes every rule as an inequality, and `propagation.py` draws its consequences at
a node. `priced_bound.py` puts a price on each, and `priced_branching.py` splits a node with those
prices. `site_repair.py` and `steering.py` find sites and allocations that keep the rules.
`ruled_steps.py` hands all of that to the search.
"""
