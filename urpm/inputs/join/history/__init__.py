"""A history, which is weights or lengths that were recorded day by day, joined to the network.

`calendar` puts the history's tables on the same days, each as a `series` for every client or pair.
`recorded_values` then puts those in place of the values that were given.
"""
