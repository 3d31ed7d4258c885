/* The passes of one interior-point iteration. Equation numbers are the thesis's. Part of loops.c.
 * The first 2n inequalities are the lower and the upper limits of the n variables. */

#define UNPACK(limits)                                                                          \
    const ptrdiff_t count = (limits)->count;                                                    \
    const double mu = (limits)->barrier, *restrict s = (limits)->slack;                         \
    const double *restrict nu = (limits)->multiplier, *restrict delta = (limits)->estimate;     \
    double *restrict u = (limits)->residual, *restrict inverse = (limits)->inverse;             \
    (void)count, (void)mu, (void)s, (void)nu, (void)delta, (void)u, (void)inverse

/* Turn `pull`, which is J' times the prices, into the Lagrangian's gradient, -m (4.28). */
static pd_norm stationarity(ptrdiff_t n, const double *restrict gradient, const double *restrict nu,
                            double *restrict pull) {
    double largest = 0, total = 0;
    PD_SIMD(reduction(max : largest) reduction(+ : total))
    for (ptrdiff_t i = 0; i < n; i++) {
        pull[i] += gradient[i] - nu[i] + nu[n + i];
        largest = pd_max(largest, fabs(pull[i]));
        total += fabs(pull[i]);
    }
    return (pd_norm){largest, total};
}

/* Replace h, which is in the place of u, by u (4.39), and invert s + mu.
 * The norms are of pi and u (4.33), of the violations, and of nu h. */
static void slack_residuals(const pd_inequalities *limits, pd_norm *norms) {
    UNPACK(limits);
    double most0 = 0, most1 = 0, most2 = 0, sum0 = 0, sum1 = 0, sum2 = 0;
    PD_SIMD(reduction(max : most0, most1, most2) reduction(+ : sum0, sum1, sum2))
    for (ptrdiff_t i = 0; i < count; i++) {
        const double h = u[i], shifted = s[i] + mu;
        const double barrier = pd_max(fabs(h + s[i]), fabs(mu * delta[i] - shifted * nu[i]));
        const double violation = pd_max(0, h), product = fabs(nu[i] * h);
        u[i] = -h - s[i];
        inverse[i] = 1 / shifted;
        most0 = pd_max(most0, barrier), most1 = pd_max(most1, violation), most2 = pd_max(most2, product);
        sum0 += barrier, sum1 += violation, sum2 += product;
    }
    norms[0] = (pd_norm){most0, sum0}, norms[1] = (pd_norm){most1, sum1}, norms[2] = (pd_norm){most2, sum2};
}

/* Add the limits' terms of theta (4.58), and the curvature that stops each variable's own step at the limit ahead.
 * Where eta > 0, the valve point ahead stops it too. */
static void stiffen(ptrdiff_t n, const pd_inequalities *limits, const double *restrict gradient,
                    const double *restrict height, const double *restrict rise, const double *restrict frequency,
                    double eta, double *restrict diagonal) {
    UNPACK(limits);
    for (ptrdiff_t i = 0; i < n; i++) {
        const double below = inverse[i], above = inverse[n + i], behind = height[i] < 1 ? height[i] : 1;
        const double angle = gradient[i] * rise[i] <= 0 ? PD_PI - behind : behind;
        const double valve = frequency[i] / (angle + eta);
        const double nearness = pd_max(gradient[i] < 0 ? above : below, eta > 0 ? valve : 0);
        diagonal[i] += nu[i] * below + nu[n + i] * above + fabs(gradient[i]) * nearness;
    }
}

/* The part of the change in nu that does not depend on the step: (pi - nu u) / (s + mu).
 * With the predictor's changes ds and dnu, which may be NULL, it is the corrector's (4.69). */
static void multiplier_offsets(const pd_inequalities *limits, const double *restrict ds, const double *restrict dnu,
                               double *restrict offset) {
    UNPACK(limits);
    if (ds == NULL) {
        for (ptrdiff_t i = 0; i < count; i++) offset[i] = (mu * delta[i] - nu[i] * u[i]) * inverse[i] - nu[i];
    } else {
        for (ptrdiff_t i = 0; i < count; i++)
            offset[i] = (mu * delta[i] - nu[i] * u[i] - ds[i] * dnu[i]) * inverse[i] - nu[i];
    }
}

/* From the change in h, which is in the place of ds, and the offsets in dnu, to the changes in s and nu (4.52, 4.54).
 * Returns the largest shares of the way to s = -mu and to nu = 0 that they go. */
static pd_pair recover_steps(const pd_inequalities *limits, double *restrict ds, double *restrict dnu) {
    UNPACK(limits);
    double primal = 0, dual = 0;
    PD_SIMD(reduction(max : primal, dual))
    for (ptrdiff_t i = 0; i < count; i++) {
        dnu[i] += nu[i] * inverse[i] * ds[i];
        ds[i] = u[i] - ds[i];
        primal = pd_max(primal, -ds[i] * inverse[i]);
        dual = pd_max(dual, -dnu[i] / nu[i]);
    }
    return (pd_pair){primal, dual};
}

/* (s + mu) . nu after the two steps, which (4.88) compares. */
static double complementarity(const pd_inequalities *limits, double primal, const double *restrict ds, double dual,
                              const double *restrict dnu) {
    UNPACK(limits);
    double sum = 0;
    PD_SIMD(reduction(+ : sum))
    for (ptrdiff_t i = 0; i < count; i++) sum += (s[i] + mu + primal * ds[i]) * (nu[i] + dual * dnu[i]);
    return sum;
}

/* The barrier term's slope along ds; the sum of |u|; and that sum weighted by the next multipliers. */
static void merit_terms(const pd_inequalities *limits, const double *restrict ds, const double *restrict dnu,
                        double *terms) {
    UNPACK(limits);
    double slope = 0, plain = 0, weighted = 0;
    PD_SIMD(reduction(+ : slope, plain, weighted))
    for (ptrdiff_t i = 0; i < count; i++) {
        slope += delta[i] * ds[i] * inverse[i];
        plain += fabs(u[i]);
        weighted += fabs((nu[i] + dnu[i]) * u[i]);
    }
    terms[0] = -mu * slope, terms[1] = plain, terms[2] = weighted;
}
