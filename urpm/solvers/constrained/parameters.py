"""The tuning of the search under rules. It decides how fast a proof comes, never whether it holds.

The rest of its tuning is that of `lagrangian/parameters.py`, whose terms these comments use too. A
*condition* is one bounded sum, μ is its price, and a *shadow* is a client's part in a standard.
"""

# The primal-dual iteration (tree/bound.py).
PRICE_STEP = 1.0  # the share of its sites' safe steps that a μ takes: more moves it sooner
SHADOW_STEP = 1.0  # a shadow's step over a client's of the same spread
SHADOW_SPREAD = 0.1  # the share of a shadow's multiplier that is added to its spread
LEAST_SLOPE = 0.3  # of its spread: what a shadow is taken to save at a near site, at the least
CHARGE_CROWDING = 0.1  # how far a site's charges shorten its steps, and so lengthen those of μ

# When a node's rounds end (tree/branch_and_bound.py).
NODE_PATIENCE = 3.0  # less than without rules, whose gaps close more by rounds and less by splits
NODE_MIN_ROUNDS = 2  # the rounds that are made whatever they gain
BLIND_ROUNDS = 1.0  # times the root's patience: its rounds while there is no plan to aim at

# Cuts on loads (tree/overload_cuts.py), which are sought once a node's rounds stall.
ROOT_CUT_PASSES, NODE_CUT_PASSES = 30, 1  # the most passes: more give fewer, slower nodes
CUT_OPENING = 0.2  # a site that is less open gets none, since its cut would seldom be broken
CUT_BREACH = 0.05  # of its largest coefficient: how far a cut must be broken, to be worth adding
MOST_NEW_CUTS = 100  # in one pass, which bounds its time and memory

# Branching (tree/branching.py, tree/loads.py).
NODES_ON_SITES = 64  # the first nodes split on sites: trying a radius too repays only a large tree
HELPER_OPENING = 0.1  # added to a site's opening, so that a closed one can be asked to take load
PREFERENCE_READS = 8  # the work of a restriction, for each pair up to a client's first open site

# Local search (tree/local_search.py, tree/tally.py).
PENALTY_PHASES = 14  # how often the penalties on broken rules may rise, before a plan is given up
PENALTY_GROWTH = 3.0  # each time: more reaches a plan sooner, and a dearer one
KEPT_PENALTY_GROWTH = 2.0  # on the other rules, or a breach would just move to the next site
SWINGS = (
    10  # after a first dive, how often penalties are eased to leave a plan; later ones get more
)
SWING_EASING = 0.4  # the factor on them each time: less strays further
FIRST_PENALTY = 0.02  # of a site's share of the cost, for missing a rule by about one site's worth
PENALTY_OVER_PRICE = 1.5  # a first penalty is at least this many times its condition's μ
TALLY_ROUNDING = 1e-9  # of one site's worth, by which running sums may drift and still keep a rule
THOROUGH_PAIRS = 250_000  # with more, dives and swaps look only at the likeliest sites
FIRST_LARGE_SEARCH = 8  # the round of such a root's first swaps: before it, most sites seem likely
FOLLOWED_SITES = 4  # the open sites in a client's order of preference that a local search follows

# The bound from steering clients (search.py), after an attempt that stalls under bounds on loads.
STEERING_SHARE = 0.1  # of that attempt's work

# Shadows' rows (rule_arrays.py). Short ones are quick, and weaken the bound.
SHADOW_SHARES = 4  # a row has this many times an open site's share of all the sites,
SHADOW_SPARE_PAIRS = 10  # and this many more,
SHADOW_GROWTH = 4  # and is this many times longer at each further breadth
