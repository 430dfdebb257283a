"""Check a spec's money against its joined network: its `cost`, and the legs of its `supply`.

`tariff.py` checks a formula of cost over the distances that `distance_range.py` bounds. For that,
`faults.py` searches where `intervals.py` cannot prove the formula sound. `supply.py` finds each
site's cheapest source, from the legs that `sources.py` and `table_legs.py` measure.

A spec that has neither key loads none of this.
"""
