"""The search for problems with many clients and small plans, whose rows would not fit in memory.

`core.py` bounds all plans while it holds the costs of only a few sites, and `search.py` drives it.
"""
