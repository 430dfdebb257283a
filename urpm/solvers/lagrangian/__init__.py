"""The compiled solver: branch and bound on a Lagrangian relaxation."""
