"""The solver for problems whose plans can all be listed, which needs only NumPy.

`plan_list.py` lists the plans, `allowed_plans.py` drops those that break a rule, and `tables.py`
works out their costs and cheap bounds on those.
`rounds.py` rules plans out until the best remain, and `start.py` carries strong bounds over from
one problem to similar ones. `solver.py` is the way in.

No step uses BLAS, whose last bits may depend on the number of its threads.
"""
