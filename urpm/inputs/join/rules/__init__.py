"""The spec's `rules`, from the words in which they are given to the records of a `Network`.

`given.py` has a rule as the spec gives it, by ids and columns, and `names.py` puts one into words.
`resolving.py` finds the places that it means, with `site_rules.py` for counts and totals,
`columns.py` for the columns that rules name, and `site_clients.py` for `apart` on a table.
"""
