"""Choosing plans under any criterion and allocation.

`first_plan` solves for the mean values, to give later solves a start. `best_plans` is then the way
in. It solves one p-median on the expected costs, which settles the default criterion.

Any other criterion needs a *risk search*, which `risk` picks from `bounding` and `swaps`. Each
keeps its state in `scored_plans`, and `stacked` lets `bounding` handle adaptive allocation.

`score_ties` and `coverage_ties` choose among plans that are equally good. `cheapest_flows` and
`shorter_flows` decide who goes where once a plan's sites have capacities.
"""
