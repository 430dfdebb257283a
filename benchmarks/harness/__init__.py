"""The means of measuring: a process for each measurement, and the tables of their figures.

`processes.py` starts `jobs.py` to time urpm, or `peer.py` to time another open solver (a peer).
`reporting.py` checks and prints what they return.
"""
