"""The solver for one hour, as one extension. Each included file uses only those above it."""

cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport INFINITY, NAN, ceil, copysign, fabs, floor, isfinite, isnan, nextafter, sqrt
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcmp, memcpy, memmove, memset

from pydispatch_core.budget cimport Budget, StopFlag
from pydispatch_core.interior.inertia cimport Shifts, factor_with_right_inertia
from pydispatch_core.interior.linear_system cimport BorderedSystem, Inertia, LinearSystem
from pydispatch_core.kernels.lanes cimport (
    LANES, POINTS, Block, BlockThresholds, ByPoint, Charges, CurvePoint, Lane, LaneWeights, Ray, Units, block_of,
    blocks_for, lane_of,
)
from pydispatch_core.kernels.vector cimport (
    HYPERBOLIC, ONE_ARCH, CurveArrays, Inequalities, Norm, Pair, Smoothing, kernels, valve_terms,
)
from pydispatch_core.model.curves cimport (
    Curve, Interval, Phase, Piece, Site, Slopes, Weights, at_valve_point, clip, cost_at, cost_curve, curvature,
    emission_at, emission_curve, fill, growth_at, is_linear, jump_after, nearest_valve_point, next_stop,
    one_sided_slopes, pd_max, pd_nearest, phase_at, same, site_at, site_of, slope, smooth_slope, smooth_value,
    touches_next, value, valve_point, weighted_curve,
)
from pydispatch_core.model.fleet cimport Fleet, RowLimits
from pydispatch_core.model.problem cimport (
    BALANCE, EPSILON_ROW, FIRST_LINEAR, Problem, Sum, Tally, Totals, add, allowance, count_unit, has_epsilon_row, plus,
    priced, tally_from, term_sizes, totals_of, weigh, weigh_sizes,
)
from pydispatch_core.model.selection cimport select
from pydispatch_core.search.unit cimport Minimum, exp_chord, may_fall_below, minimise, no_minimum
from pydispatch_core.settings cimport Settings

import numpy as np

include "model/curve_cache.pxi"
include "model/coupling_rows.pxi"
include "model/normal_equations.pxi"
include "model/restoration.pxi"
include "model/price.pxi"

include "interior/subproblem.pxi"
include "interior/variables.pxi"
include "interior/newton.pxi"
include "interior/line_search.pxi"
include "interior/method.pxi"
include "interior/low_rank.pxi"
include "interior/hour.pxi"
include "interior/working_set.pxi"
include "interior/breakpoints.pxi"
include "interior/polish.pxi"

include "search/losses.pxi"
include "search/ranges.pxi"
include "search/counts.pxi"
include "search/relaxation.pxi"
include "search/unit_prices.pxi"
include "search/pricing.pxi"
include "search/columns.pxi"
include "search/basis.pxi"
include "search/ratio_test.pxi"
include "search/master.pxi"
include "search/combination.pxi"
include "search/queue.pxi"
include "search/dual.pxi"
include "search/incumbent.pxi"
include "search/rounding.pxi"
include "search/exchange.pxi"
include "search/bounding.pxi"
include "search/fixing.pxi"
include "search/symmetry.pxi"
include "search/branching.pxi"
include "search/tightening.pxi"
include "search/nodes.pxi"
include "search/tree.pxi"
include "search/artificial_bounds.pxi"

include "driver.pxi"
include "table.pxi"
include "hooks.pxi"
