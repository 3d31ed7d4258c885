/* The units of branch and bound in blocks, with one SIMD lane for each, so that a kernel takes them together. */
#ifndef PYDISPATCH_LANES_H
#define PYDISPATCH_LANES_H

#include <stddef.h>

#define PD_LANES 8
#define PD_POINTS 6

typedef double pd_lane[PD_LANES];
typedef pd_lane pd_by_point[PD_POINTS];

typedef struct {
    /* The unit's columns: a few outputs with their true values. The first two are the range's ends; a spare is NaN. */
    pd_by_point p, objective, capped;
    pd_lane height[2]; /* |sin| at the ends */

    /* `one_piece` is 1 if the range lies in one piece, and the other fields are then that piece's. */
    pd_lane one_piece;
    pd_lane origin, period, per_period, frequency, amplitude; /* without a valve term, the period is endless */
    pd_lane cost[3], emission[3];                             /* quadratic, linear and constant */
    pd_lane exp_scale, exp_rate;
} pd_block;

/* The units' thresholds in one count (search/counts.pxi). */
typedef struct { pd_lane first, stride, number; } pd_thresholds;

typedef struct { double cost, emission; } pd_weights;

/* The first `count` blocks, and the weights of cost and emission in the objective and in the epsilon-constraint. */
typedef struct {
    ptrdiff_t count;
    pd_block *blocks;
    pd_weights objective, capped;
    int exponentials;
} pd_units;

/* What the rows charge a unit for an output p: epsilon_price * capped + (bend * p - price) * p + extra.
 * `price` and `bend` move on by `step` for each block. Only the first `extra_blocks` have extras. */
typedef struct {
    double epsilon_price;
    double *price, *bend;
    ptrdiff_t step;
    pd_by_point *extra;
    ptrdiff_t extra_blocks;
} pd_charges;

/* Each column's term of the Lagrangian at the start of a ray of prices, and its rate along the ray. A column
 * outside the range has a NaN value. By unit: the number of the best column, the step after which another is better,
 * and how far the slope of the Lagrangian then drops. */
typedef struct {
    pd_by_point *values, *rates;
    double *keys, *lengths, *drops;
} pd_ray;

typedef struct { double p, objective, capped; } pd_curve_point;

#endif
