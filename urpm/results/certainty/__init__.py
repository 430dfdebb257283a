"""How sure a result is: its standard errors, what its search proved, and checks on its choice.

`standard_errors` gives the error of any figure of the scenarios, and `areas` that of a plan's area.
`certificate` judges the proof, which a cost that `huge_costs` finds can spoil. `evidence` compares
the best plan with its rivals, and tries it on other scenarios.
"""
