"""Write a problem out as a mixed-integer program, for another solver to check or extend.

`steps.py` has the order of the work, and `checks.py` refuses a problem that has no such model or
too large a one. `formulation.py` builds the program, and `names.py` names its parts after the ids.
"""
