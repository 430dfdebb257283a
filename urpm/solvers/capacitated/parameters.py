"""The capacitated solver's tuning. It decides how fast a proof comes, never whether a bound holds.

Kernels freeze these numbers when they compile. Each group names the files that use it, and a
comment's "more" says what a larger number would do. The comments use these terms:

- λ is a client's Lagrange multiplier, and y a site's fractional opening.
- A node is closed once its bound reaches the *cutoff*, the cost that a plan has to beat.
- A *pair* is a client with a site. *Work* counts pairs read, never seconds, so that results repeat.
- A client's *row* lists the sites that cost it less than its *row limit*, cheapest first.
- A *dive* finds a plan by fixing the most open sites, a few at a time.
- A *neighbourhood* is a few nearby sites of the best plan, which are solved for anew.
- The tree and the neighbourhoods alternate, and each spell of the tree is a *turn*.
- The *core* is what is left of a problem once reduced costs have ruled out all that they can.
"""

from typing import NamedTuple

# Knapsacks (bound/pricing.py, bound/unsplit_knapsack.py).
MOST_ITEMS = 80  # with more clients to pack, each is small, and splitting one loses little
KNAPSACK_WORK = 5000  # a search for unsplit items gives up here; equal items can make it endless
MOST_CHANGE_SETS = 512  # or once it has listed this many sets of items to add, or to remove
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
    retreat: float  # how far back towards the best λ a step starts: 1 is surest, and slowest


# At the root, from whose multipliers all else starts.
ROOT = Effort(
    iterations=3000,
    period=50,
    patience=300.0,
    first_step=0.1,
    mixing=0.04,
    shrink=0.93,
    growth=1.12,
    retreat=0.1,
)
# At the root where there are rules. A budget's price has far to go, and all λ must follow it.
RULED_ROOT = ROOT._replace(period=80, shrink=0.975)
# At the root of a search that has little work, which its tree can put to better use.
BRIEF_ROOT = Effort(
    iterations=1000,
    period=20,
    patience=2.0,
    first_step=0.25,
    mixing=0.09,
    shrink=0.88,
    growth=1.12,
    retreat=0.1,
)
# At any other node, where more effort gives fewer, slower nodes. Its children go on from it.
NODE = Effort(
    iterations=24,
    period=24,
    patience=1.0,
    first_step=0.6,
    mixing=0.09,
    shrink=0.83,
    growth=1.1,
    retreat=0.05,
)
# At the root of a neighbourhood, which this most often closes.
NEIGHBOURHOOD = Effort(
    iterations=400,
    period=20,
    patience=10.0,
    first_step=0.2,
    mixing=0.07,
    shrink=0.88,
    growth=1.12,
    retreat=0.1,
)
# In a dive, with small steps, since it is the mean of the solutions that counts there.
DIVE = Effort(
    iterations=150,
    period=150,
    patience=1.0,
    first_step=0.02,
    mixing=0.03,
    shrink=0.95,
    growth=1.2,
    retreat=1.0,
)

LARGEST_STEP = 2.0  # beyond this even a straight bound would be overshot
FARTHEST_RISE = 0.03  # the share of the bound that a step aims for, however far the cutoff is
OVERSHOOT = 0.04  # steps aim past the cutoff by this share of the gap,
LEAST_OVERSHOOT = 1e-7  # and by this share of the cutoff itself
STEP_FLOOR = 0.5  # the share of the mean λ added to each to scale its steps, so that 0 can move
STEP_POWER = 0.65  # the power of that sum: a client that costs more also has its λ further to go
NEWEST_BOOST = 0.11  # of the newest subgradient, added to the mean so that steps turn sooner
UNREST_MIXING = 0.02  # the newest share in a client's *unrest*: the mean square of its subgradient
LEAST_UNREST = 0.1  # added to that, or a client that is always served once would take huge steps

# The tree (tree.py, branching.py).
NODE_WORK = 30_000  # the work that Python's part in a node is worth
WAITING_PAIRS = 1.2e7  # memory for the nodes that wait by bound, at 20 bytes a pair
STACK_PAIRS_PER_WORK = 1e-3  # further memory for depth-first nodes, for each unit of a turn's work
LEAST_DOUBT = 0.02  # y(1 − y): with no site in more doubt than this, a client is branched on
SHARE_LEAN = 1.01  # over 1, so that a pair that is wholly used ranks above an unused one
LOAD_FLOOR = 0.05  # of the mean load, added to each so that a client with none can be branched on

# Finding plans (allocation/packing.py, heuristics.py).
PACKING_ROW = 12  # the open sites that a client tries: more is slower, and seldom better
PACKING_PASSES = 20  # over the clients at one set of prices; a few usually settle them
PACKING_ROUNDS = 30  # changes of price: more find better plans, in slower nodes
HOPELESS_MARGIN = 0.003  # a packing that is this share too dear, charges included, is given up
PRICE_RISE, PRICE_FALL = 1.5, 0.6  # faster changes fit sooner, and explore less
PATIENT_ROUNDS = 10  # if nothing has fitted by then, all prices rise, or overloads only wander
MOVE_TOLERANCE = 1e-11  # a gain under this share of a cost may be rounding
DIVE_SITES = 15  # with fewer to open, the tree's own first plunge is as good as a dive
DIVE_SURE, DIVE_DIVISOR = 0.95, 6  # sites this open are fixed, and one in this many of the rest
DIVE_RIVAL_SHARE = 0.02  # two sites that both take this much of a client are not fixed together
FIRST_FIT_PAIRS = 2e7  # clients × open sites, beyond which a first fit is too slow

# Rules (rules/). Each is scaled so that a typical term is 1.
SITE_RULE_STEP = 2.0  # the moves of a site rule's price, over those of a site's reduced cost
WIDE_RULE_STEP = 2.0  # that many times more for a rule on every site, such as a budget
SERVICE_STEP = 0.4  # the moves of the price of a cap or a least load, over those of a mean λ
OPENING_STAKE = 2.0  # the weight of a site's own costs in branching, against its clients' savings
REPAIR_STALLS = 4  # dead ends before a rounding is left unrepaired: the next node may do better
PATIENT_STALLS = 40  # as many for a first fit, the root and a dive, which come only once
REPAIR_MOVES_PER_STALL = 10  # a repair seldom takes more, beyond one move for each site
REPAIR_WEIGHT_RISE = 3.0  # the factor on a rule's weight at a dead end: more leaves it sooner
LEAST_DEPARTURE = 0.1  # added to each move's, so that of those that cost none the greatest wins
EJECTION_REACH = 3  # the dearer sites that an ejected client tries: more is slower
SHIFT_WORK = 3  # the work that weighing one shift of a client against the rules is worth
COSTLESS_WORK_PER_PAIR = 300  # a turn this long with no plan starts a search that ignores costs,
COSTLESS_MULTIPLIER = 1e6  # from this λ, beside which its cutoff of 1 is as good as 0,
COSTLESS_PAIRS = 2e6  # unless there are more pairs than this: it has to read them all
LINEAR_PROGRAM_WORK = 600_000  # the work that SciPy's part in a linear program is worth,
LINEAR_PROGRAM_PAIR_WORK = 1000  # and each of its pairs

# Neighbourhoods (neighbourhoods.py).
FIRST_NEIGHBOURHOOD = 4  # the sites set free
NEIGHBOURHOOD_WORK = 4e6  # for the tree of each: more allows larger ones, and so fewer
NEIGHBOURHOOD_GROWTH = 1.03  # the factor on their size after one that is solved,
NEIGHBOURHOOD_SHRINK = 0.92  # and after one that is not, so that about 1 in 4 is not
LIKED_SITES = 6  # a freed client draws in this many of its nearest open sites
NEIGHBOURHOOD_NOISE = 1.0  # on that pull: more makes neighbourhoods differ, and less compact

# The search (search.py, solver.py).
FIRST_WORK, WORK_GROWTH = 1e6, 2.0  # the tree's first turn, and the factor from each to the next
LARGE_PLAN = 6  # a plan the size of this many neighbourhoods is unlikely to be proven
SMALL_WORK = 3e7  # any smaller plan gets the tree alone for this long
IDLE_SHARE = 0.3  # the share of a turn for which neighbourhoods may find nothing better,
LARGE_IDLE_SHARE = 4.0  # and that share for a large plan
UNCUT_PAIRS = 250_000  # with no more pairs than this, rows are not cut at all
ROW_MARGIN = 2.0  # the row limits over those that suit the problem without capacities
WIDENING = 4.0  # the factor on a row limit that some client pays
MIP_PAIRS = 1200  # a core with more is left to the tree, whose bound is the stronger
MIP_WORK = 1e8  # the MIP is asked only after a turn of this length,
MIP_WORK_PER_NODE = 3e5  # and gets a node for this much of the turn, so that they share the time
BRIEF_ROOT_SITES = 30  # with as many to open, a short tree adds little to the root's bound
FIRST_PLAN_WORK = 5e7  # a first plan only starts the other solves off
BOUNDED_WORK = 3e8  # for each restart that a goal allows

# Many similar problems, such as scenarios (work_sharing.py).
SCENARIO_WORK = 4.2e6  # for each, on average: more closes their gaps, slowly
SCENARIO_SIZE = 1000  # clients × open sites; a larger problem gets more work,
SCENARIO_SIZE_POWER = 0.6  # by this power of its size, at which the gaps grow only slowly
SPLIT_WORK_FACTOR = 2.0  # split demand gets more, since reduced costs rule out none of its pairs
SERVICE_WORK_FACTOR = 2.0  # so do rules on service, whose allocations take longer to find
FIRST_RUN_SHARE = 0.6  # of that work, which each gets whatever the gaps of the others
HELPING_SHARE = 0.3  # of its work so far, which one then gets at a time: less is fairer, and slower
PASSED_ON_SHARE = 0.35  # of the work that a proof leaves unused; the rest is time saved
