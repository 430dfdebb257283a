"""Mixed-integer programs, solved by OR-Tools."""
