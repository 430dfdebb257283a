"""From a network to sampled weights, shortest paths and cost matrices."""
