/* Bounds over a unit's range, from parabolas that lie below its curve. Part of loops.c.
 *
 * The smooth part lies above its quadratic plus its exponential's tangent, and an arch above x (1 - x / pi). */

/* A unit's smooth part near an output. */
typedef struct { double slope, quadratic, amplitude, phase; } local_curve;

PD_INLINE local_curve curve_at(const pd_block *u, lane_curve curve, double p, double growth, int i) {
    return (local_curve){2 * curve.quadratic * p + curve.linear + u->exp_rate[i] * growth, curve.quadratic,
                         curve.amplitude, (p - u->origin[i]) * u->per_period[i]};
}

/* How fast, at most, the curve falls from a valve point or an end of the range towards the end `room` away.
 *
 * Up to the next valve point, the slope of the curve's secant lies above a line, so its first and last values
 * decide. Past that point, a convex smooth part keeps it above the last. */
PD_INLINE double most_fall(const pd_block *u, local_curve c, double sign, int on_valve, double height, double room,
                           int end, int i) {
    const double e = u->frequency[i], phase = sign * c.phase;
    const double arch = pd_choose(on_valve, 1, pd_nearest(phase + 0.5) - phase) * u->period[i];
    const double width = pd_min(room, arch), chord = (pd_choose(room < arch, u->height[end][i], 0) - height) / width;
    const double near = c.amplitude * pd_choose(on_valve, e, chord + e * e * height * width * (1 / 6.));
    const double far = c.amplitude * chord + c.quadratic * width;
    const double fall = -(sign * c.slope + pd_min(near, far));
    return pd_choose(room == 0, 0, pd_choose((c.quadratic >= 0) | (room <= arch), pd_max(fall, 0), INFINITY));
}

/* Write each unit's best column and its value, or a NaN output unless that is proved to be its minimiser.
 * A value may be too high by `precision` of the column's objective. Returns the sum of those error bounds. */
static double prove_keys(const pd_units *units, const pd_charges *charges, double precision, double *restrict outputs,
                         double *restrict shares) {
    const pd_weights w = priced(units, charges->epsilon_price);
    pd_lane error_bounds = {0}, key, growth;
    for (ptrdiff_t b = 0; b < units->count; b++, outputs += PD_LANES, shares += PD_LANES) {
        const pd_block *u = units->blocks + b;
        const block_charges t = charges_of(charges, b);
        FOR_LANES(i) {
            double least = INFINITY, p = NAN;
            FOR_POINTS(k) {
                const double value = point_value(u, t, k, i);
                p = pd_choose(value < least, u->p[k][i], p);
                least = pd_min(least, value);
            }
            key[i] = p, shares[i] = least;
        }
        exponentials(units, u, key, growth);
        FOR_LANES(i) {
            const double p = key[i], below = p - u->p[0][i], above = u->p[1][i] - p;
            const local_curve c = curve_at(u, curve_of(u, t, w, i), p, w.emission * growth[i], i);
            const double rounding = DBL_EPSILON * (1 + 4 * (fabs(p) + fabs(u->origin[i])) * u->per_period[i]);
            const int on_valve = fabs(c.phase - pd_nearest(c.phase)) <= rounding;
            const double height = pd_choose(on_valve, 0, pd_choose(below == 0, u->height[0][i], u->height[1][i]));
            const double error_bound = above * most_fall(u, c, 1, on_valve, height, above, 1, i)
                               + below * most_fall(u, c, -1, on_valve, height, below, 0, i);
            const int proved = (u->one_piece[i] > 0) & (on_valve | (below == 0) | (above == 0))
                             & (w.emission * u->exp_scale[i] >= 0)
                             & (error_bound <= precision * pd_min(fabs(u->objective[0][i]), fabs(u->objective[1][i])));
            outputs[i] = pd_choose(proved, p, NAN);
            error_bounds[i] += pd_choose(proved, error_bound, 0);
        }
    }
    return lane_sum(error_bounds);
}

/* Where a u^2 + b u rises through c. */
PD_INLINE double rising_root(double a, double b, double c) {
    const double root = sqrt(b * b + 4 * a * c);
    return pd_choose(b > 0, 2 * c, root - b) / pd_choose(b > 0, b + root, 2 * a);
}

/* How far the curve may stay within `slack` of its smooth part's value here, up to `room`. */
PD_INLINE double useful_reach(const pd_block *u, local_curve c, double sign, double slack, double room, int i) {
    const double slope = sign * c.slope, phase = sign * c.phase, kink = c.amplitude * u->frequency[i];
    const double reach = pd_min(room, fabs(rising_root(c.quadratic, slope, slack)));
    /* The last arch that the smooth part leaves, measured from its valve point. */
    const double valve = (pd_nearest(phase + reach * u->per_period[i] - 0.5) - phase) * u->period[i];
    const double a = c.quadratic - kink * u->per_period[i], b = slope + 2 * c.quadratic * valve + kink;
    const double left = slack - (slope + c.quadratic * valve) * valve, last = reach - valve;
    const double nearer = pd_min(reach, pd_max(valve + rising_root(a, b, left), 0));
    return (a * last + b) * last > left ? nearer : reach;
}

/* Drop the outputs at which a unit's value exceeds its level, going in from both ends towards `outputs`.
 * A level stays for a range that needs another method, and becomes NaN for one that is done. */
static void tighten(const pd_units *units, const pd_charges *charges, const double *restrict outputs,
                    double *restrict levels) {
    const pd_weights w = priced(units, charges->epsilon_price);
    pd_lane growth;
    for (ptrdiff_t b = 0; b < units->count; b++, outputs += PD_LANES, levels += PD_LANES) {
        pd_block *u = units->blocks + b;
        const block_charges t = charges_of(charges, b);
        exponentials(units, u, outputs, growth);
        FOR_LANES(i) {
            const double p = outputs[i], low = u->p[0][i], high = u->p[1][i], level = levels[i];
            const lane_curve curve = curve_of(u, t, w, i);
            const local_curve c = curve_at(u, curve, p, w.emission * growth[i], i);
            const double constant = w.cost * u->cost[2][i] + w.emission * (u->emission[2][i] + growth[i]);
            const double slack = level - ((curve.quadratic * p + curve.linear) * p + constant);
            const double down = useful_reach(u, c, -1, slack, p - low, i), up = useful_reach(u, c, 1, slack, high - p, i);
            const int done = (u->one_piece[i] > 0) & (c.quadratic >= 0) & (w.emission * u->exp_scale[i] >= 0)
                           & (slack > 0) & (slack < INFINITY);
            u->p[0][i] = pd_choose(done & (down < p - low), pd_max(low, p - down), low);
            u->p[1][i] = pd_choose(done & (up < high - p), pd_min(high, p + up), high);
            levels[i] = pd_choose(done, NAN, level);
        }
    }
}

/* A compensated sum of blocks of terms, whose error does not grow with their number. */
static double compensated_sum(ptrdiff_t blocks, const double *restrict terms) {
    pd_lane high = {0}, low = {0};
    for (ptrdiff_t b = 0; b < blocks; b++, terms += PD_LANES)
        FOR_LANES(i) {
            const double sum = high[i] + terms[i], taken = sum - high[i];
            low[i] += (high[i] - (sum - taken)) + (terms[i] - taken);
            high[i] = sum;
        }
    return lane_sum(high) + lane_sum(low);
}
