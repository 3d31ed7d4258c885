"""The heuristic constants of this engine's Python part. None affects whether a bound holds."""

# Workspaces for larger fleets are not kept between calls: they are large, and cheap beside a solve.
MOST_UNITS_KEPT = 20_000
# For each unit, the work of setting up a solve and of its first pass, which cannot be interrupted.
WORK_TO_BEGIN = 8
# An executor gets at most this many tasks, since each costs a round trip.
MOST_TASKS = 64
# Over a network each chunk of rows must find its lines anew, so it is this many times as long.
NETWORK_CHUNKS = 4

# A round of lazy constraints adds this many of the worst lines, or half as many as there are already.
FEWEST_ADDED = 12
# A line within this share of its limit is added too, as the next dispatch may well overload it.
NEARLY_FULL = 0.02
# Among so many lines, those with this share of room are dropped again, each at most so often.
MANY_LINES, IDLE, MOST_DROPS = 128, 1e-6, 2
# A dispatch whose outputs' sizes add up to this many times the demand is chiefly trade between units.
MUCH_TRADE = 2
# Loop flows are removed in so many sweeps, or until one moves no flow by this share of the largest.
MOST_SWEEPS, SETTLED = 30, 1e-6
# Their effects on the lines are kept between sweeps if that takes no more numbers than this.
MOST_LOOP_NUMBERS = 1_000_000
