"""Mixed-integer programs (MIPs), which SCIP solves through OR-Tools.

`program.py` builds and solves one, and `textbook.py` is the solver that uses nothing else. Its
rules on service are in `service_rows.py`. `model_text.py` writes a program out for other solvers.
Ask `availability.py` before importing any of them, since OR-Tools may not load.
"""
