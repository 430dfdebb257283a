"""Solvers for the deterministic p-median: from costs to the best plans and a lower bound.

A solver (`solver.py`) takes `Costs` (`costs.py`) and a `Goal` (`goal.py`), and returns a `Solution`
(`solution.py`). A goal may have capacities (`flows.py`), `constraints.py` on which sites open, and
rules on `service.py`. `rows.py` and `row_kernels.py` list each client's cheapest sites.

`choice.py` picks one of `enumeration.py`, `screening/`, `lagrangian/`, `constrained/`,
`capacitated/` and `mip/`. `closing.py` lets any of them take closing costs. `covering/` answers
questions about distance limits. Nothing here knows of uncertainty.
"""
