"""The paper's three algorithms, and the criteria and allocations that extend them.

Cost rises with every value, so a *chance distribution* is the ordinary distribution of cost over
the scenarios. `ideal` finds that of perfect foresight, `distributions` that of a given plan, and
`ranking` compares them. Nothing here knows of threads, files or time; `pipeline` brings those.
"""
