"""Set covers: the fewest sites that meet a limit, and the least limit that p sites meet.

`limits.py` answers both, by asking `set_cover.py` whether so many sites can cover every client.
"""
