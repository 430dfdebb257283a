"""Where the scenarios come from, and the values of a network in each of them.

A *scenario* is one belief level α together with one draw of every random value. A *source*
(`source.py`) gives those levels: a sample (`sobol.py`), an even grid (`grid.py`), or recorded days
(`history.py`). `choice.py` picks one, and `scenarios.py` turns it into weights, lengths and costs.
"""
