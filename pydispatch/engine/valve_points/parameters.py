"""The heuristic constants of this engine. None affects whether a bound holds.

Work is counted in evaluations of one unit's curves.
"""

# The default work for 24 periods of ten units. Larger days are allowed more.
WORK_FOR_A_DAY = 3e7
# What Python costs for one node of the tree, or for one round of beam searches.
WORK_FOR_A_STEP = 10_000
# For each period alone, until it is known whether anything ties the periods.
WORK_FOR_A_FIRST_LOOK = 2e4
# Multiplications that take as long as one evaluation, for the cost of a factorisation.
PRODUCTS_FOR_A_UNIT = 60

# For each unit and period, the work that cannot be interrupted: of compiling the instance, of setting up
# the interior-point method, and of setting up the Lagrangian relaxation or the neighbourhood search.
WORK_TO_COMPILE, WORK_TO_DESCEND, WORK_TO_RELAX = 3, 30, 150
# With more unit-periods, the full search may not reach a schedule in time, so a time limit gets a quick one.
LARGE_SCHEDULE = 5_000

# The Lagrangian relaxation. The grids of all distinct units and periods have about this many points,
GRID_POINTS = 300_000
# but one grid has from so many to so many.
FEWEST_POINTS, MOST_POINTS = 64, 512
# The same, for the finer grids that are used once, and one at a time.
FINE_GRID_POINTS, MOST_FINE_POINTS = 30_000_000, 4096
# Fewer states than this are not worth one more thread.
STATES_FOR_A_THREAD, MOST_THREADS = 2_000, 16

# The Lagrangian decomposition enumerates each period's dispatches, which only small fleets allow.
DECOMPOSITION_UNITS, DECOMPOSITION_PERIODS, DECOMPOSITION_ROUNDS = 16, 200, 100
# It may spend this share of the work that is left.
DECOMPOSITION_SHARE = 0.75
# Its smoothing falls between these shares of one period's part of the gap.
FIRST_SMOOTHING, LAST_SMOOTHING = 0.2, 0.002
# With less work than this for each state, its multipliers do not settle.
WORK_FOR_A_STATE = 10_000

# The large-neighbourhood search. The most units that one beam search takes, and that a random subset has.
WHOLE_FLEET, SUBSET = 12, 8
MOST_SUBSETS = 8
FIRST_BEAM_WIDTH, MOST_BEAM_WIDTH = 10, 10_000
# The usual number of periods in a neighbourhood.
WINDOW = 24
# A missed MW is penalised at this many times the typical marginal cost.
PENALTY = 1e3
# The search ends after this much work without a gain, times the square of the schedule's size.
PATIENCE = 400

# Branch and bound. A branch leaves at least this share of the range on each side.
LEAST_SIDE = 0.05
# The interior-point method runs from every so many nodes, besides those that promise a gain.
NODES_FOR_A_DESCENT = 16
# The work of its first round, and the share of the gap that a round may leave for there to be another.
FIRST_ROUND, GOOD_ROUND = 3e6, 0.75
