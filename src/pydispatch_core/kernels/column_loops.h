/* The restricted master's columns, and which of them the prices favour. Part of loops.c. */

#define FOR_LANES(i) PD_SIMD() for (int i = 0; i < PD_LANES; i++)
#define FOR_POINTS(k) PD_UNROLL for (int k = 0; k < PD_POINTS; k++)

static const pd_by_point no_extra;

PD_INLINE double lane_sum(const double *x) { return ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7])); }

/* One block's part of the charges. */
typedef struct { double epsilon_price; const double *price, *bend; const pd_lane *extra; } block_charges;

PD_INLINE block_charges charges_of(const pd_charges *charges, ptrdiff_t b) {
    return (block_charges){charges->epsilon_price, charges->price + b * charges->step,
                           charges->bend + b * charges->step, b < charges->extra_blocks ? charges->extra[b] : no_extra};
}

PD_INLINE double charge(const pd_block *u, block_charges t, int k, int i) {
    return t.epsilon_price * u->capped[k][i] + (t.bend[i] * u->p[k][i] - t.price[i]) * u->p[k][i] + t.extra[k][i];
}

/* A column's term of the Lagrangian; NaN outside the range. */
PD_INLINE double point_value(const pd_block *u, block_charges t, int k, int i) {
    const double value = u->objective[k][i] + charge(u, t, k, i);
    return k < 2 || ((u->p[k][i] > u->p[0][i]) & (u->p[k][i] < u->p[1][i])) ? value : NAN;
}

/* The exponential term of each lane's emission at p. */
PD_INLINE void exponentials(const pd_units *units, const pd_block *u, const double *p, double *restrict term) {
    if (units->exponentials) FOR_LANES(i) term[i] = u->exp_scale[i] * pd_exp(u->exp_rate[i] * p[i]);
    else FOR_LANES(i) term[i] = 0;
}

static void evaluate_point(const pd_units *units, pd_block *u, int k, const double *height) {
    const pd_weights objective = units->objective, capped = units->capped;
    pd_lane growth;
    exponentials(units, u, u->p[k], growth);
    FOR_LANES(i) {
        const double p = u->p[k][i], old_objective = u->objective[k][i], old_capped = u->capped[k][i];
        const double cost = (u->cost[0][i] * p + u->cost[1][i]) * p + u->cost[2][i] + u->amplitude[i] * height[i];
        const double emission = (u->emission[0][i] * p + u->emission[1][i]) * p + u->emission[2][i] + growth[i];
        const double new_objective = objective.cost * cost + objective.emission * emission;
        const double new_capped = capped.cost * cost + capped.emission * emission;
        u->objective[k][i] = pd_choose(u->one_piece[i] > 0, new_objective, old_objective);
        u->capped[k][i] = pd_choose(u->one_piece[i] > 0, new_capped, old_capped);
    }
}

/* Evaluate the end columns of each range that lies in one piece. */
static void evaluate_ends(const pd_units *units) {
    for (pd_block *u = units->blocks; u < units->blocks + units->count; u++)
        for (int end = 0; end < 2; end++) {
            FOR_LANES(i) {
                const double angle = u->frequency[i] * (u->p[end][i] - u->origin[i]);
                u->height[end][i] = pd_sin_reduced(fabs(pd_reduce(angle, pd_nearest(angle * (1 / PD_PI)))));
            }
            evaluate_point(units, u, end, u->height[end]);
        }
}

/* A unit's term of the Lagrangian, without its constant and its exponential. */
typedef struct { double quadratic, linear, amplitude; } lane_curve;

PD_INLINE pd_weights priced(const pd_units *units, double epsilon_price) {
    return (pd_weights){units->objective.cost + epsilon_price * units->capped.cost,
                        units->objective.emission + epsilon_price * units->capped.emission};
}

PD_INLINE lane_curve curve_of(const pd_block *u, block_charges t, pd_weights w, int i) {
    return (lane_curve){w.cost * u->cost[0][i] + w.emission * u->emission[0][i] + t.bend[i],
                        w.cost * u->cost[1][i] + w.emission * u->emission[1][i] - t.price[i], w.cost * u->amplitude[i]};
}

/* Give each range in one piece the valve points around its quadratic's minimum; or without any, that minimum and
 * outputs beside it. Other ranges are left with their ends alone. */
static void seed_points(const pd_units *units, const pd_charges *charges) {
    const pd_weights w = priced(units, charges->epsilon_price);
    for (ptrdiff_t b = 0; b < units->count; b++) {
        pd_block *u = units->blocks + b;
        const block_charges t = charges_of(charges, b);
        FOR_LANES(i) {
            const lane_curve curve = curve_of(u, t, w, i);
            const double low = u->p[0][i], high = u->p[1][i], origin = u->origin[i], per = u->per_period[i];
            const double vertex = pd_min(high, pd_max(low, -0.5 * curve.linear / pd_max(1e-300, curve.quadratic)));
            const double first = pd_nearest((low - origin) * per + 0.501), last = pd_nearest((high - origin) * per - 0.501);
            const double start = pd_max(first, pd_min(pd_nearest((vertex - origin) * per - 1.5), last - (PD_POINTS - 3)));
            const double spacing = curve.quadratic > 0 ? (high - low) / 8 : NAN;
            PD_UNROLL
            for (int k = 2; k < PD_POINTS; k++) {
                const double p = pd_choose(per > 0, origin + (start + (k - 2)) * u->period[i], vertex + (k - 3) * spacing);
                u->p[k][i] = pd_choose((u->one_piece[i] > 0) & (p > low) & (p < high), p, NAN);
            }
        }
        for (int k = 2; k < PD_POINTS; k++) evaluate_point(units, u, k, no_extra[0]);
    }
}

/* Add to `extra` a count's price for each threshold below each column. */
static void charge_thresholds(const pd_units *units, const pd_thresholds *thresholds, double price,
                              pd_by_point *extra) {
    for (ptrdiff_t b = 0; b < units->count; b++) {
        const pd_thresholds *m = thresholds + b;
        FOR_LANES(i) {
            const double per = 1 / m->stride[i], paid = m->number[i] > 0 ? price : 0;
            FOR_POINTS(k) {
                const double p = units->blocks[b].p[k][i];
                const double nearest = pd_max(0, pd_min(m->number[i] - 1, pd_nearest((p - m->first[i]) * per)));
                extra[b][k][i] += paid * pd_choose(m->first[i] + nearest * m->stride[i] < p, nearest + 1, nearest);
            }
        }
    }
}

/* Start a ray at these prices, write the output of each unit's best column, and return those columns' sum. */
static pd_curve_point choose_keys(const pd_units *units, const pd_charges *charges, const pd_ray *ray,
                            double *restrict outputs) {
    pd_lane total_p = {0}, total_objective = {0}, total_capped = {0};
    double *restrict keys = ray->keys;
    for (ptrdiff_t b = 0; b < units->count; b++, keys += PD_LANES, outputs += PD_LANES) {
        const pd_block *u = units->blocks + b;
        const block_charges t = charges_of(charges, b);
        pd_lane *restrict values = ray->values[b];
        FOR_LANES(i) {
            double least = INFINITY, key = 0, p = u->p[0][i], objective = u->objective[0][i], capped = u->capped[0][i];
            FOR_POINTS(k) {
                const double value = values[k][i] = point_value(u, t, k, i);
                const int better = value < least;
                least = pd_min(least, value);
                key = pd_choose(better, k, key);
                p = pd_choose(better, u->p[k][i], p);
                objective = pd_choose(better, u->objective[k][i], objective);
                capped = pd_choose(better, u->capped[k][i], capped);
            }
            keys[i] = key, outputs[i] = p;
            total_p[i] += p, total_objective[i] += objective, total_capped[i] += capped;
        }
    }
    return (pd_curve_point){lane_sum(total_p), lane_sum(total_objective), lane_sum(total_capped)};
}

/* Turn the ray so that the prices move at `rates`, and find each unit's first breakpoint.
 * Returns the shortest step at which one unit alone takes away all of `slope`. */
static double first_breakpoints(const pd_units *units, const pd_charges *rates, const pd_ray *ray, double slope) {
    pd_lane shortest;
    double *restrict keys = ray->keys, *restrict lengths = ray->lengths, *restrict drops = ray->drops;
    FOR_LANES(i) shortest[i] = INFINITY;
    for (ptrdiff_t b = 0; b < units->count; b++, keys += PD_LANES, lengths += PD_LANES, drops += PD_LANES) {
        const pd_block *u = units->blocks + b;
        const block_charges r = charges_of(rates, b);
        pd_lane *restrict value = ray->values[b], *restrict rate = ray->rates[b];
        FOR_LANES(i) {
            double key_value = 0, key_rate = 0, best_rise = 1, best_drop = 0;
            FOR_POINTS(k) {
                rate[k][i] = charge(u, r, k, i);
                key_value = pd_choose(keys[i] == k, value[k][i], key_value);
                key_rate = pd_choose(keys[i] == k, rate[k][i], key_rate);
            }
            FOR_POINTS(k) {
                const double rise = pd_max(value[k][i] - key_value, 0), drop = key_rate - rate[k][i];
                const int sooner = rise * best_drop < best_rise * drop;
                best_rise = pd_choose(sooner, rise, best_rise);
                best_drop = pd_choose(sooner, drop, best_drop);
            }
            const double length = best_rise / best_drop;
            lengths[i] = length, drops[i] = best_drop;
            shortest[i] = pd_min(shortest[i], best_drop >= slope ? length : INFINITY);
        }
    }
    for (int i = 1; i < PD_LANES; i++) shortest[0] = pd_min(shortest[0], shortest[i]);
    return shortest[0];
}
