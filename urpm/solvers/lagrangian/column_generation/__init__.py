"""The search for problems with many clients and small plans, whose costs would not fit in memory.

`core.py` bounds all plans while it holds the costs of only a few sites, and `search.py` drives it.
`shared_round.py` shares the work of that bound among threads.
"""
