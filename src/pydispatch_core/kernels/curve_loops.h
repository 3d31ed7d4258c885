/* The units' curves, with a smoothed valve term. Part of loops.c. */

#define VALVE_LOOP(name)                                                                          \
    static void name(ptrdiff_t n, const double *restrict power, const double *restrict frequency, \
                     const double *restrict origin, double eta, double *restrict height,          \
                     double *restrict rise, double *restrict bend)

/* A smoothing of |s| and its two derivatives in s. */
typedef struct { double value, slope, curvature; } jet;

/* (3.5): (2/pi) s atan(s/eta), which lies below |s|. */
PD_INLINE jet arctan_jet(double s, double eta) {
    const double angle = copysign(pd_atan_ratio(fabs(s), eta), s), w = eta / (s * s + eta * eta);
    return (jet){2 / PD_PI * s * angle, 2 / PD_PI * (angle + s * w), 4 / PD_PI * eta * w * w};
}

/* (3.2): sqrt(s^2 + eta^2), which lies above |s|. */
PD_INLINE jet hyperbolic_jet(double s, double eta) {
    const double root = sqrt(s * s + eta * eta), w = 1 / root;
    return (jet){root, s * w, eta * eta * w * w * w};
}

/* Both smoothings are even, so the sign that reducing by pi gives to sine and cosine cancels. */
#define SMOOTHED_LOOP(name, smooth)                                         \
    VALVE_LOOP(name) {                                                      \
        for (ptrdiff_t i = 0; i < n; i++) {                                 \
            const double e = frequency[i], angle = e * (power[i] - origin[i]); \
            const double r = pd_reduce(angle, pd_nearest(angle * (1 / PD_PI))); \
            const double s = pd_sin_reduced(r), c = pd_cos_reduced(r);      \
            const jet f = smooth(s, eta);                                   \
            height[i] = f.value;                                            \
            rise[i] = e * c * f.slope;                                      \
            bend[i] = e * e * (c * c * f.curvature - s * f.slope);          \
        }                                                                   \
    }

SMOOTHED_LOOP(arctan, arctan_jet)
SMOOTHED_LOOP(hyperbolic, hyperbolic_jet)

/* The true term on one arch, whose crest is at origin, carried on smoothly past its valve points. */
VALVE_LOOP(arch) {
    (void)eta;
    for (ptrdiff_t i = 0; i < n; i++) {
        const double e = frequency[i], r = pd_limit(e * (power[i] - origin[i]), 2.5);
        height[i] = pd_cos_reduced(r);
        rise[i] = -e * pd_sin_reduced(r);
        bend[i] = -e * e * height[i];
    }
}

static double curve_sum(ptrdiff_t n, pd_curve_arrays curves, const double *restrict p, const double *restrict height) {
    double sum = 0;
    PD_SIMD(reduction(+ : sum))
    for (ptrdiff_t i = 0; i < n; i++)
        sum += (curves.quadratic[i] * p[i] + curves.linear[i]) * p[i] + curves.amplitude[i] * height[i];
    return sum;
}

/* Write the slopes, and add `price` times the second derivatives to `curvature`. */
static void curve_slopes(ptrdiff_t n, pd_curve_arrays curves, const double *restrict p, const double *restrict rise,
                         const double *restrict bend, double price, double *restrict slope,
                         double *restrict curvature) {
    PD_SIMD()
    for (ptrdiff_t i = 0; i < n; i++) {
        slope[i] = 2 * curves.quadratic[i] * p[i] + curves.linear[i] + curves.amplitude[i] * rise[i];
        curvature[i] += price * (2 * curves.quadratic[i] + curves.amplitude[i] * bend[i]);
    }
}
