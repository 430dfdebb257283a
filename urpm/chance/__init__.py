"""The paper: its three algorithms, and the criteria and allocations that extend them.

Cost rises with every value, so a chance distribution is the ordinary distribution of cost over
the scenarios. Nothing here knows of threads, files or time; `pipeline` brings those.
"""
