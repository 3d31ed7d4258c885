/* The vector kernels. loops.c is compiled once for each instruction set, into one table each.
 * No two arrays of a call overlap, unless both are read only. */
#ifndef PYDISPATCH_LOOPS_H
#define PYDISPATCH_LOOPS_H

#include <stddef.h>

#include "lanes.h"

/* The valve term at unit amplitude (height) and its first two derivatives in power (rise, bend). */
typedef void (*pd_valve_loop)(ptrdiff_t n, const double *power, const double *frequency,
                              const double *origin, double eta, double *height, double *rise, double *bend);

/* One curve for each unit, without its constant and its exponential. */
typedef struct { const double *quadratic, *linear, *amplitude; } pd_curve_arrays;

/* The interior-point method's inequalities: s, nu, delta, the residual u, 1 / (s + mu), and mu. */
typedef struct {
    ptrdiff_t count;
    double *slack, *multiplier, *estimate, *residual, *inverse;
    double barrier;
} pd_inequalities;

typedef struct { double largest, total; } pd_norm;
typedef struct { double first, second; } pd_pair;

typedef struct {
    pd_valve_loop arctan, hyperbolic, arch;

    double (*dot)(ptrdiff_t n, const double *a, const double *b);
    pd_pair (*weighted_dot)(ptrdiff_t n, const double *a, const double *b, const double *weight);
    void (*add_multiple)(ptrdiff_t n, double factor, const double *x, double *y);
    pd_pair (*invert)(ptrdiff_t n, const double *x, double shift, double least, double *inverse);
    double (*weighted_logs)(ptrdiff_t n, const double *weight, double *value);

    double (*curve_sum)(ptrdiff_t n, pd_curve_arrays curves, const double *power, const double *height);
    void (*curve_slopes)(ptrdiff_t n, pd_curve_arrays curves, const double *power, const double *rise,
                         const double *bend, double price, double *slope, double *curvature);

    pd_norm (*stationarity)(ptrdiff_t n, const double *gradient, const double *multiplier, double *pull);
    void (*slack_residuals)(const pd_inequalities *limits, pd_norm *norms);
    void (*stiffen)(ptrdiff_t n, const pd_inequalities *limits, const double *stationarity, const double *height,
                    const double *rise, const double *frequency, double eta, double *diagonal);
    void (*multiplier_offsets)(const pd_inequalities *limits, const double *ds, const double *dnu, double *offset);
    pd_pair (*recover_steps)(const pd_inequalities *limits, double *ds, double *dnu);
    double (*complementarity)(const pd_inequalities *limits, double primal, const double *ds, double dual,
                              const double *dnu);
    void (*merit_terms)(const pd_inequalities *limits, const double *ds, const double *dnu, double *terms);

    void (*evaluate_ends)(const pd_units *units);
    void (*seed_points)(const pd_units *units, const pd_charges *charges);
    void (*charge_thresholds)(const pd_units *units, const pd_thresholds *thresholds, double price, pd_by_point *extra);
    pd_curve_point (*choose_keys)(const pd_units *units, const pd_charges *charges, const pd_ray *ray, double *outputs);
    double (*first_breakpoints)(const pd_units *units, const pd_charges *rates, const pd_ray *ray, double slope);

    double (*prove_keys)(const pd_units *units, const pd_charges *charges, double precision, double *outputs,
                         double *shares);
    void (*tighten)(const pd_units *units, const pd_charges *charges, const double *outputs, double *levels);
    double (*compensated_sum)(ptrdiff_t blocks, const double *terms);
} pd_kernels;

extern const pd_kernels pd_baseline;

/* The build sets this where the compiler has both the flags for wider vectors and the test for them. */
#ifdef PD_WIDE_KERNELS
extern const pd_kernels pd_avx2, pd_avx512;

static inline const pd_kernels *pd_avx2_if_supported(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &pd_avx2 : NULL;
}

static inline const pd_kernels *pd_avx512_if_supported(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? &pd_avx512 : NULL;
}
#else
static inline const pd_kernels *pd_avx2_if_supported(void) { return NULL; }
static inline const pd_kernels *pd_avx512_if_supported(void) { return NULL; }
#endif

#endif
