"""Where each scenario's values come from: belief levels, a Sobol sample or the paper's grid."""
