"""Mixed-integer programs (MIPs), which SCIP solves through OR-Tools.

`program.py` builds and solves one, and `textbook.py` is the solver that uses nothing else. Ask
`availability.py` before importing either, since OR-Tools may not load.
"""
