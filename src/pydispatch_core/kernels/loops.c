/* The loops of loops.h. The build names the table through PD_TABLE. */
#include "loops.h"
#include "elementary.h"

#include "algebra_loops.h"
#include "curve_loops.h"
#include "newton_loops.h"
#include "column_loops.h"
#include "bound_loops.h"

const pd_kernels PD_TABLE = {
    arctan, hyperbolic, arch,
    dot, weighted_dot, add_multiple, invert, weighted_logs,
    curve_sum, curve_slopes,
    stationarity, slack_residuals, stiffen, multiplier_offsets, recover_steps, complementarity, merit_terms,
    evaluate_ends, seed_points, charge_thresholds, choose_keys, first_breakpoints,
    prove_keys, tighten, compensated_sum,
};
