"""The paper's three algorithms, and the criteria and allocations that extend them.

Cost rises with every value, so a *chance distribution* is the ordinary distribution of cost over
the scenarios. `ideal.py` finds that of perfect foresight, `distributions.py` that of a given plan,
and `ranking.py` compares them. `expected_costs.py` leads to the best plan without listing them all,
with `tariff_means.py` where a cost is a formula of distance.

`allocation.py` says which site serves each client, and `floor.py` sets apart the cost that no plan
can change. `criteria.py` and `quantiles.py` score a distribution, and `overload.py` finds the
chance that a site overflows. Nothing here knows of threads, files or time; `pipeline` brings those.
"""
