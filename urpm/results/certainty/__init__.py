"""How sure a result is: its standard errors, what its search proved, and checks on its choice."""
