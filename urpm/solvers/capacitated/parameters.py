"""The capacitated solver's tuning. It decides how fast a proof comes, never whether a bound holds.

Kernels freeze these numbers when they compile. *Work* is counted in pairs of client and site read,
never in seconds, so that results repeat. λ is a client's multiplier, and y a site's fractional
opening. Each group names the files that use it, and a comment's "more" says what a larger number
would do.
"""

from typing import NamedTuple

# Knapsacks (bound/knapsack.py, bound/pricing.py).
MOST_ITEMS = 80  # with more, items are small, and splitting one loses the bound little
KNAPSACK_WORK = 5000  # a search for unsplit items gives up here; equal items can make it endless
PLACE_WORK = 4  # what each client and each site adds to the work of an iteration


class Effort(NamedTuple):
    """How hard the volume algorithm tries to raise a bound (bound/ascent.py)."""

    iterations: int  # the most that it makes
    period: int  # the iterations after which progress is judged
    patience: float  # go on while this many more such periods would be enough
    first_step: float  # as a share of the step that would reach the target if all were straight
    mixing: float  # the newest subgradient's share of the mean: less is steadier, and slower
    shrink: float  # the factor on the step after one that gains nothing
    growth: float  # the factor after one that gains, and could have gone further


ROOT = Effort(3000, 50, 300.0, 0.1, 0.03, 0.97, 1.15)  # all else starts from its multipliers
NODE = Effort(100, 25, 4.0, 0.1, 0.05, 0.85, 1.3)  # more gives fewer, slower nodes
NEIGHBOURHOOD = Effort(400, 20, 10.0, 0.1, 0.06, 0.92, 1.2)  # its root, which most often closes it
DIVE = Effort(150, 150, 1.0, 0.02, 0.03, 0.95, 1.2)  # small steps, since it is the mean that counts
LARGEST_STEP = 2.0  # beyond this even a straight bound would be overshot
FARTHEST_RISE = 0.03  # the share of the bound that a step aims for, however far the cutoff is
OVERSHOOT = 0.25  # steps aim past the cutoff by this share of the gap,
LEAST_OVERSHOOT = 1e-7  # and by this share of the cutoff itself
STEP_FLOOR = 0.5  # the share of the mean λ added to each to scale its steps, so that 0 can move
STEP_POWER = 1.5  # the power of that sum: a client that costs more also has its λ further to go

# The tree (tree.py).
NODE_WORK = 30_000  # the work that Python's part in a node is worth
PLUNGING_WORK = 4e6  # until then the tree dives for plans; after, it raises the least bound
WAITING_PAIRS = 2e7  # memory for the nodes that wait by bound, at 12 bytes a pair
STACK_PAIRS_PER_WORK = 2e-3  # further memory for depth-first nodes, for each unit of a turn's work
LEAST_DOUBT = 0.02  # y(1 − y): with no site in more doubt than this, a client is branched on
SHARE_LEAN = 1.01  # over 1, so that a pair that is wholly used ranks above an unused one
LOAD_FLOOR = 0.05  # of the mean load, added to each so that a client with none can be branched on

# Finding plans (allocation/packing.py, heuristics.py).
PACKING_ROW = 12  # the open sites that a client tries: more is slower, and seldom better
PACKING_PASSES = 20  # over the clients at one set of prices; a few usually settle them
ROOT_ROUNDS, NODE_ROUNDS = 30, 15  # changes of price: more find better plans, in slower nodes
PRICE_RISE, PRICE_FALL = 1.5, 0.6  # faster changes fit sooner, and explore less
PATIENT_ROUNDS = 10  # if nothing has fitted by then, all prices rise, or overloads only wander
MOVE_TOLERANCE = 1e-11  # a gain under this share of a cost may be rounding
DIVE_SITES = 15  # with fewer to open, the tree's own first plunge is as good as a dive
DIVE_SURE, DIVE_DIVISOR = 0.95, 6  # sites this open are fixed, and one in this many of the rest
DIVE_RIVAL_SHARE = 0.02  # two sites that both take this much of a client are not fixed together
FIRST_FIT_PAIRS = 2e7  # clients × open sites, beyond which a first fit is too slow

# Neighbourhoods (neighbourhoods.py).
FIRST_NEIGHBOURHOOD = 4  # the sites set free
NEIGHBOURHOOD_WORK = 4e6  # for the tree of each: more allows larger ones, and so fewer
NEIGHBOURHOOD_GROWTH = 1.03  # the factor on their size after one that is solved,
NEIGHBOURHOOD_SHRINK = 0.92  # and after one that is not, so that about 1 in 4 is not
LIKED_SITES = 6  # a freed client draws in this many of its nearest open sites
NEIGHBOURHOOD_NOISE = 1.0  # on that pull: more makes neighbourhoods differ, and less compact

# The search (search.py, solver.py).
FIRST_WORK, WORK_GROWTH = 1e6, 2.0  # the tree's turn; neighbourhoods have theirs in between
LARGE_PLAN = 6  # a plan the size of this many neighbourhoods is unlikely to be proven
SMALL_WORK = 3e7  # any smaller plan gets the tree alone for this long
IDLE_SHARE = 0.3  # the share of a turn for which neighbourhoods may find nothing better,
LARGE_IDLE_SHARE = 4.0  # and that share for a large plan
UNCUT_PAIRS = 250_000  # with no more pairs than this, rows are not cut at all
ROW_MARGIN = 2.0  # the row limits over those that suit the problem without capacities
WIDENING = 4.0  # the factor on a row limit that some client pays
MIP_PAIRS = 1200  # a core with more is left to the tree, whose bound is the stronger
MIP_WORK, MIP_WORK_PER_NODE = 1e8, 3e5  # the tree has this long first; then they share the time
FIRST_PLAN_WORK = 5e7  # a first plan only starts the other solves off
BOUNDED_WORK = 3e8  # for each restart that a goal allows
SCENARIO_WORK = 2.2e7  # for each of many similar problems: more closes their gaps, slowly
SCENARIO_WORK_PER_CLIENT = 3e4  # which is added to that
