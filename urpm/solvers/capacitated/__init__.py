"""Sites with capacities: branch and bound on a Lagrangian bound whose sites are knapsacks."""
