"""Choosing plans under any criterion and allocation.

`best_plans` is the way in. It solves one p-median on the expected costs, which settles the default
criterion. Any other needs a *risk search*, which `risk` picks from `bounding` and `swaps`.
`cheapest_flows` and `shorter_flows` decide who goes where once a plan's sites have capacities.
"""
