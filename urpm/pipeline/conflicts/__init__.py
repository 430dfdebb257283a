"""Why no plan keeps a study's rules, in a message that says what to change.

`catching` takes the bare news that there is no plan, and `explaining` turns it into that message.
`least_set` finds some rules that conflict and have none to spare, and `near_misses` how near a plan
can get to each.
"""
