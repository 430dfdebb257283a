"""The run of a study whose sites may stand anywhere.

`steps` gives the order. `placing` finds the plans' points, by giving `solvers/anywhere/` the
`expected_costs`. `listing` makes an ordinary network of those points and names them, and the usual
stages then evaluate the plans. `ideal` searches each scenario, and `checks` refuses the options
that have no meaning here.
"""
