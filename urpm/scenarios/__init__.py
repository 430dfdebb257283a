"""Where each scenario's values come from: belief levels, a sample, the paper's grid or days."""
