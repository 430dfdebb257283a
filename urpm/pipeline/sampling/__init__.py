"""Passes over the scenarios: for each pair's expected cost, and for the costs of given plans.

`sample` works out the expected costs that plans are chosen on. `evaluation` and `scoring` then give
the costs and scores of any plans on the same scenarios.
"""
