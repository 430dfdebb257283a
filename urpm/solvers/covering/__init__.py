"""Set covers: the fewest sites that meet a limit, and the least limit that p sites meet."""
