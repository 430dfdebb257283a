"""Solvers for the deterministic p-median: from costs to the best plans and a lower bound.

A solver (`solver.py`) takes `Costs` and a `Goal`, and returns a `Solution`. `choice.py` picks one
of enumeration, `lagrangian/`, `capacitated/` and `mip/`. `covering/` answers questions about
distance limits. Nothing here knows of uncertainty.
"""
