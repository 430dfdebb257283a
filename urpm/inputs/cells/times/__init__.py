"""Cells that hold times: `durations.py` for lengths, and `days.py` for the days of a history.

`time_zones.py` helps with the days of times that have a zone.
"""
