"""The search for sites that may stand anywhere, in the plane or on the globe. It needs only NumPy.

`spaces` measures and moves points, `distance_cost` prices journeys, and `territory` has the
clients. `descent` takes many plans at once to local optima, and `polish` makes the best of those
precise. `search` leads the way from one local optimum to a better one, by `shaking` the plans in
its `pool` and by choosing anew among their points, as `swaps` can. `proof` recognises the few
provable optima, and `foresight` searches single scenarios.
"""
