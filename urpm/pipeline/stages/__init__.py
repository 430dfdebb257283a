"""The steps that turn chosen plans and scenarios into the records of a result.

`ideal_stage` is the paper's Algorithm 1 and `cdf_stage` is its Algorithm 2. `pricing` evaluates one
given plan outside the ranking, and `holdout` tests the choice of plan on days that it has not seen.
Algorithm 3, which ranks the records, needs no network and is in `results/merging.py`.
"""
