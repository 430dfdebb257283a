"""Passes over the scenarios: for each pair's expected cost, and for the costs of given plans.

`sample` works out the expected costs that plans are chosen on, through `near_sample` on a large
graph. `evaluation` and `scoring` then give the costs and scores of any plans on the same scenarios.
`true_distances` recovers the journeys where a cost is not a distance, and `ties` then chooses
among equally cheap sites. `adaptive_service` follows clients who switch sites for money.
"""
