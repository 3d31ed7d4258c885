"""The solver for many periods, as one extension. Each included file uses only those above it."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, copysign, exp, fabs, floor, isfinite, isnan, log, sqrt
from libc.stdlib cimport free, malloc, qsort
from libc.string cimport memcmp, memcpy, memset

from pydispatch_core.budget cimport Budget, StopFlag
from pydispatch_core.interior.inertia cimport Shifts, factor_with_right_inertia
from pydispatch_core.interior.linear_system cimport Inertia, LinearSystem
from pydispatch_core.kernels.vector cimport (
    HYPERBOLIC, ONE_ARCH, Inequalities, Norm, Pair, Smoothing, kernels, valve_terms,
)
from pydispatch_core.model.curves cimport (
    Curve, Interval, Phase, Piece, Site, Weights, clip, cost_at, curvature, emission_at, fill, growth_at, jump_after,
    nearest_valve_point, phase_at, site_at, site_of, slope, touches_next, valve_point, weighted_curve,
)
from pydispatch_core.model.fleet cimport Fleet
from pydispatch_core.model.problem cimport (
    Problem, Sum, Tally, Totals, add, count_unit, priced, tally_from, totals_of, weigh, weigh_sizes,
)
from pydispatch_core.search.unit cimport Minimum, minimise, no_minimum
from pydispatch_core.settings cimport Settings

import numpy as np

include "search/losses.pxi"
include "interior/subproblem.pxi"
include "interior/variables.pxi"
include "interior/newton.pxi"
include "interior/line_search.pxi"
include "interior/method.pxi"

include "schedule/periods.pxi"

include "schedule/grid.pxi"
include "schedule/state_graph.pxi"
include "schedule/unit_dp.pxi"
include "schedule/multipliers.pxi"
include "schedule/lbfgs.pxi"
include "schedule/lagrangian.pxi"
include "schedule/certificate.pxi"

include "schedule/k_best.pxi"
include "schedule/value_functions.pxi"
include "schedule/subfleet.pxi"
include "schedule/beam.pxi"

include "schedule/enumeration.pxi"
include "schedule/decomposition.pxi"

include "schedule/skyline.pxi"
include "schedule/systems.pxi"
include "schedule/horizon.pxi"
include "schedule/descent.pxi"

include "schedule/two_unit_dp.pxi"

include "schedule/hooks.pxi"
