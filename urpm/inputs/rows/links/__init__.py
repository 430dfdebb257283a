"""What a graph's links have that pairs do not.

`directions.py` says which way each runs, and `unsnappable.py` which no place may snap to. Links
that are lines on a map are read by `streets.py`, and cut into steps by `lines.py`.
"""
