"""What a run is asked: its options, its rules and its time, and why a request may have no answer.

`definition` holds the `Problem`, which every later step reads. It is made from the `settings`, the
`rule_options` and a solver's `goal`. `named_plans` reads the plans that a user gives, and
`time_budget` divides a time limit among the steps.

`least` finds the fewest sites or the least limit that allow a plan. `capacity_checks` tests whether
loads can fit, and `infeasible` uses both to say why there is no plan and what would give one.
"""
