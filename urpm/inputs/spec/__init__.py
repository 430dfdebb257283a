"""The spec, which is the YAML file or the mapping that describes one network.

A spec is handled in three steps. It is parsed into a `Spec` (`document`), which is a tree of
`items`. It may then be changed, which gives a new `Spec`. Last, `read` checks it against the
declarations in `keys` and `table_keys`, and reads the `sections`, each from one of the `sources`.
`parameters` serve their formulas, `rule_items` parses the `rules`, `money` reads `cost` and
`supply`, and `open_roles` warns of a draft's guesses that nobody has settled.
"""
