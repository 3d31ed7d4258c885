"""The heuristic constants of this engine. None affects whether a bound holds.

Work is counted in evaluations of one unit's curves, as in the other engines.
"""

# The default work: a minute or two.
WORK_FOR_A_COMMITMENT = 5e9
# Non-convex curves seldom let the gap close. Unless it keeps falling to this share, they get only
GOOD_PROGRESS = 0.25
# this share of the work limit, or this much work, or so many rounds of cuts, whichever is most.
NONCONVEX_SHARE, NONCONVEX_WORK, NONCONVEX_ROUNDS = 0.05, 2.5e8, 20
# HiGHS's tolerances allow no smaller gap.
LEAST_GAP = 1e-8

# For each unit and period, the work of building the model, which cannot be interrupted.
WORK_TO_BUILD = 200
# A round of cuts at the root takes about as long as so many nodes, or LPs.
NODES_IN_A_ROUND, LPS_IN_A_ROUND = 25, 10

# A first underestimator has at most this many segments in a unit's range. Refining adds more.
MOST_SEGMENTS = 12
# A piece with more arches than this has breakpoints at only some valve points, until it is refined.
MOST_ARCHES = 32
# Only so many periods of a unit's ramp from a start, or to a stop, get a row.
MOST_LEVELS = 4
# Refining leaves alone an error below this share of the largest.
MINOR_ERROR = 0.02

# A neighbourhood of the LP relaxation is searched to this gap, with the work of so many rounds of cuts.
NEIGHBOURHOOD_GAP, NEIGHBOURHOOD_ROUNDS = 2e-4, 30
# A unit with no longer a minimum time can stand in for a part of another, so the wider one frees it.
QUICK_MIN_UP = 4
# With fewer nonzeros, HiGHS soon finds good commitments by itself, and the wider one is skipped.
LARGE_MODEL = 50_000

# The shares of the work that is left for improving the solutions of a neighbourhood, and of the whole MILP;
# and for the whole MILP itself where the curves are not convex.
SHARE_AFTER_NEIGHBOURHOOD, SHARE_AFTER_WHOLE, SHARE_FOR_WHOLE = 0.45, 0.1, 0.8

# A commitment is dispatched by so many LPs at most, until they err by less than this share of the gap.
DISPATCH_ROUNDS, DISPATCH_ERROR = 12, 0.05
# The most work for dispatching one commitment on the true curves, and one period.
WORK_FOR_A_DISPATCH, WORK_FOR_A_PERIOD = 5e7, 3e5
# What a solve of one period costs before its first node.
WORK_FOR_A_CALL = 2e4

# The two-unit search bounds a period's value by the Lagrangian at so many prices.
PRICES = 48
# It takes pairs in batches with about this many periods in all.
BATCH = 4_000
# The work of a batch, and within it of a period of a pair, and of each of its states.
WORK_FOR_A_BATCH, WORK_FOR_A_STAGE, WORK_FOR_A_STATE = 6e3, 20.0, 0.2
# It ends after this many perturbations in a row that gain nothing, for each unit.
PERTURBATIONS = 6
# A unit with more states than this, which takes minimum times of days, keeps its commitment.
MOST_STATES = 200
