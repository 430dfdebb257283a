"""The Lagrangian solver's tuning. It decides how fast a proof comes, never whether a bound holds.

Kernels freeze these numbers when they compile. Each group names the files that use it, and a
comment's "more" says what a larger number would do. The comments use these terms:

- λ is a client's Lagrange multiplier, y a site's fractional opening, and ρ its reduced cost.
- M is a cost that no feasible plan reaches. A node is closed once its bound reaches the *cutoff*.
- A *pair* is a client with a site. *Work* counts pairs read, never seconds, so that results repeat.
- A client's *row* lists the sites that cost it less than its *row limit*, cheapest first.
- A *round* is a few iterations that move λ and y, and an *attempt* is one branch and bound.
- A *dive* finds a plan by fixing the most open sites, a few at a time.
- Branching on a *radius* asks whether any site opens within some cost of one client.
- The *core* is the few sites whose costs column generation holds.
"""

# The primal-dual iteration (tree/bound.py).
ROUND_ITERATIONS = 10  # more spread the cost of finding step sizes; fewer shrink the node sooner
CLIENT_WORK = 8  # an iteration's overhead for each client,
ITERATION_WORK = 500  # and its fixed overhead, so that tiny nodes do not count as free
FIRST_STEP_SIZE = 1.0  # the factor on y's steps
MIN_STEP_SIZE, MAX_STEP_SIZE = 1e-4, 1e3  # so that they neither freeze nor overflow
STEP_SAFETY = 0.45  # the share of the largest safe step: more moves faster, until it oscillates
STEP_SHRINK, STEP_GROWTH = 0.25, 1.05  # per iteration: back off at once, and recover slowly
FIRST_WEIGHT = 0.05  # the balance of the two steps: more lengthens λ's, and shortens y's
MIN_WEIGHT, MAX_WEIGHT = 1e-4, 10.0  # the range in which that balance adapts
WEIGHT_SMOOTHING = 0.125  # the power of a round's imbalance that is corrected: more is noisier
WEIGHT_CHANGE = 2.0  # the largest factor in a round, so that one odd round does little harm
# A λ's step is the weight times its *spread*, which is about how far it lies above its least cost.
SPREAD_MULTIPLIER = 1.1  # on λ: over 1, so that a λ that equals its least cost can still move
SPREAD_FLOOR = 1e-3  # the share of the mean λ that is added to a spread, so that a λ of 0 can move
SPREAD_NEXT_COST = 2.0  # the most, in λs, by which a distant next site may lengthen a step
OPENING_STEP = 0.5  # y's step times the sum of its clients' steps, a product that must stay small
PROJECTION_ITERATIONS = 60  # the most steps that are taken to restore Σy = p
PROJECTION_TOLERANCE = 1e-9  # how nearly that must hold: less takes longer

# Sharing an iteration among threads (column_generation/shared_round.py).
BLOCK_WORK = 500_000  # the least in a block of clients, so that handing it over costs little
BLOCK_WORK_PER_SITE = 16  # the least for each site, so that adding up the blocks' ρ costs little
MOST_BLOCKS = 16  # more keep more threads busy, and have more ρ to add up

# When a node's rounds end (tree/branch_and_bound.py). More rounds give fewer, slower nodes.
ROOT_PATIENCE, NODE_PATIENCE = 30.0, 6.0  # go on while this many more would close the node
ROOT_MIN_ROUNDS, NODE_MIN_ROUNDS = 5, 3  # the rounds that are made whatever they gain
ROOT_GAIN_DECAY, NODE_GAIN_DECAY = 0.8, 0.5  # more lets a good round excuse poor ones for longer
UNTYPICAL_ROUNDS = 2  # the first rounds' gains are forgotten, as they overstate later ones

# Heuristics (tree/diving.py, tree/local_search.py). They take time, and better plans prune sooner.
SWAPPED_START_PLANS = 8  # where several plans are wanted, the known ones whose swaps are tried
HEURISTIC_PERIOD = 16  # the nodes between local searches
HEURISTIC_FIRST_NODE = 4  # the node of the first, so that tiny trees skip it
SUPPORT_OPENING = 1e-3  # sites less open are left out: more is quicker, but leaves less choice
DIVE_ROUNDS = 2  # between fixings: more give surer openings and a slower dive
DIVE_SURE_OPENING = 0.97  # sites more open are fixed together: less is quicker and greedier
DIVE_DIVISOR = 8  # one in this many of the others is fixed with them: more is slower and safer
DIVE_NOISE = 0.4  # on the openings: more makes dives differ, and follow the relaxation less
LOSSES_COMPARED = 500  # open sites searched for the next to close: more find a cheaper one, slowly
SWAP_TOLERANCE = 1e-11  # a swap must gain this share of the cost, or it may be only rounding,
SWAPS_PER_SITE = 20  # and swaps end after this many for each site, in case they cycle even so

# Branching (tree/branching.py). Comparing the two rules costs a round for each of four children.
TRUSTED_LEAD = 2.0  # a rule that leads by this much is used without comparing,
COMPARE_PERIOD = 32  # except at every such node, in case the other has become better
LEAD_DECAY = 0.8  # the share of the lead that is left after each comparison
LEAD_CHANGE = 1.0  # the most that one comparison adds to it
MIN_GAIN = 0.01  # added to a child's gain, so that a zero does not hide its sibling's
MIN_FRACTION = 0.01  # a radius this near to closed or open would leave one child unchanged
SITE_TIE_BREAK = 1e-6  # lets open sites be ranked when none is fractional

# Attempts (search.py). Each restart multiplies a budget: more wastes fewer, but restarts later.
BRANCHING_WORK, WORK_GROWTH = 1e9, 3.0  # before restarting from a root that better plans shrink
PATIENCE_GROWTH = 4  # a hard problem repays a better root
WAITING_PAIRS, WAITING_GROWTH = 2e7, 1.2  # memory for waiting nodes, at 12 bytes a pair
BRIEF_WORK = 1e8  # for each of many similar problems: more proves more, but delays the rest
FIRST_PLAN_GAP = 1e-4  # for a warm start's root: less takes longer and gives better multipliers
ANY_PLAN_GAP = 0.5  # used if that finds no plan, and so loose that nearly any will do

# Sharing a tree among threads (shared_tree.py). No number here may depend on how many there are.
WORK_ALONE = 1e7  # the branching that is done before the tree is shared: most trees end sooner
TASK_WORK = 2e7  # more spreads the cost of handing over, and delays news of better plans
FEWEST_TASKS, MOST_TASKS = 3, 8  # at once: more keep more threads busy, and reach a leaf later
TASK_DEPTH = 20  # the copies of the root that each task should have memory for
SHARED_WAITING = 2  # the memory for waiting nodes, as a multiple of what a search alone has

# Neighbourhoods (neighbourhoods.py), which are tried after each attempt that stalls.
FIRST_NEIGHBOURHOOD = 10  # the sites set free: more reach further, and take longer to solve
NEIGHBOURHOOD_GAP = 1e-3  # with a smaller gap than this, it is the proof that is wanting
NEIGHBOURHOOD_GROWTH = 1.05  # after one that is solved; it shrinks twice as fast after others
NEIGHBOURHOOD_WORK = 3e7  # for branching in each
NEIGHBOURHOOD_SET_UP = 20  # the work of cutting one out and checking its plans, for each pair
NEIGHBOURHOODS_AHEAD = 4  # under way at once: more keep more threads busy, and overlap more often
NEIGHBOURHOOD_SHARE = 0.3  # the share of the attempt's work for which they may find nothing better

# The search for covers, under coverage (search.py).
WEIGHTING_BOUND = 0.5  # of the best cost; with a higher bound, the relaxation is the better guide
WEIGHTING_SHARE = 0.5  # the share of the attempt's work for which it may find nothing better

# Column generation (column_generation/). Counts of sites are for each site that a plan opens.
COLUMNS_PAIRS = 500_000  # clients × sites ÷ p, below which rows of all the sites are quicker
CORE_ROUNDS = 6  # between passes over all sites, so that the two take about as long
CORE_JOINING, CORE_IDLE = 4, 8  # new and unused sites in a core: more need fewer, slower passes
COLUMNS_LIKELY = 3  # the sites among which plans are sought meanwhile: more are better and slower
COLUMNS_STEPS = 2  # the passes beside each such search, which take about as long as it does
COLUMNS_PLAN_GAP = 0.1  # the gap of that search, as a share of the full problem's,
COLUMNS_LOOSEST_GAP = 0.01  # but at most this
COLUMNS_GAIN_WINDOW = 2  # the bound's gain is averaged over this many of those searches,
COLUMNS_PATIENCE = 20  # and they go on while this many more such gains would close the gap
COLUMNS_FIRST_PAIRS = 1e7  # the pairs for branching among the sites that are not ruled out,
COLUMNS_GROWTH = 3  # and the factor on that each time it leaves a gap

# The radius MIP (search.py), which is slow to start but has cuts.
MIP_WORK_PER_PAIR = 2e5  # about what the MIP would take, which branching is given first
MIP_START_PAIRS = 5000  # the MIP's time to start, as so many more pairs
MIP_MAX_ROW = 25  # with longer rows than this on average, branching beats a MIP
MIP_NODES = 200  # SCIP's first node limit, which grows as the work does so that neither starves

# Row limits (starts.py, search.py). Wide rows slow every round; narrow ones cost a new attempt.
GUESS_PLANS = 6  # the random plans that size a cold start: more give steadier and wider rows
GUESS_SITES = 2 / 3  # the share of p in each: fewer sites lie further off, and give wider rows
GUESS_MULTIPLIER = 0.9  # times a client's mean cost in them: λ is a little above a good plan's cost
GUESS_SHARE = 1.0  # times a client's share of the fixed costs, which is added where p is free
GUESS_MARGIN = 1.15  # a row limit over the client's greatest cost in them
ROW_MARGIN = 1.2  # a row limit over what the client is known to need
WARM_MARGIN = 1.4  # that factor in a warm start, since a similar problem may have another best plan
ROW_LENGTH = 2.0  # a warm start's row has this many times the pairs that were needed,
ROW_SPARE_PAIRS = 5  # and this many more
RETRY_MARGIN = 1.25  # widens a warm start's rows, once a brief attempt has failed on them
WIDENING_GROWTH = 2.0  # the k-th widening is at most this to the k: an early plan may be poor
MOST_WIDENING_POWER = 64  # rows that a time limit cut short never widen, so k grows without end
MIN_ROW_LIMIT = 1e-3  # the least row limit, as a share of the mean λ,
MIN_ROW_LIMIT_OF_M = 1e-9  # or of M if that mean is 0

# Cutoffs (tree/pool.py, search.py). These are not free to tune: proofs rest on their order.
BIG_M_FACTOR = 2  # M over the most that a feasible plan can cost
NO_PLAN_CUTOFF = 0.75  # the cutoff over M while plans are lacking: between 1 / BIG_M_FACTOR and 1
NO_PLAN_BOUND = NO_PLAN_CUTOFF - 0.05  # a bound above this rules out all plans, despite tolerances
INTEGRAL_MARGIN, INTEGRAL_RELATIVE_MARGIN = 1e-6, 1e-12  # a bound must clear an integer by these
BOUND_ROUNDING = 1e-14  # of its terms' size, taken off a bound so that rounding cannot lift it
