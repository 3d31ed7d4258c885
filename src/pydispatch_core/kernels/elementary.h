/* Branch-free sine, cosine, arctangent, exponential and logarithm, which compilers can vectorise.
 * Each reduces its argument and sums a Taylor series until the next term is below rounding. */
#ifndef PYDISPATCH_ELEMENTARY_H
#define PYDISPATCH_ELEMENTARY_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

#define PD_PI 3.14159265358979323846

/* The larger or the smaller, or a if either is NaN. */
PD_INLINE double pd_max(double a, double b) { return b > a ? b : a; }
PD_INLINE double pd_min(double a, double b) { return b < a ? b : a; }

/* A choice whose two values are both computed first, which spares a vector loop its branch. */
PD_INLINE double pd_choose(int first, double a, double b) { return first ? a : b; }

/* Limit x to [-bound, bound]; NaN passes through. */
PD_INLINE double pd_limit(double x, double bound) {
    x = x > bound ? bound : x;
    return x < -bound ? -bound : x;
}

/* sin r and cos r for |r| <= pi/2. Terms are paired so that the products do not wait for each other. */
PD_INLINE double pd_sin_reduced(double r) {
    const double t = r * r, t2 = t * t, t4 = t2 * t2;
    const double a = -1 / 6. + t * (1 / 120.), b = -1 / 5040. + t * (1 / 362880.);
    const double c = -1 / 39916800. + t * (1 / 6227020800.);
    const double d = -1 / 1307674368000. + t * (1 / 355687428096000.);
    const double e = -1 / 121645100408832000. + t * (1 / 51090942171709440000.);
    return r + r * t * ((a + t2 * b) + t4 * ((c + t2 * d) + t4 * e));
}

PD_INLINE double pd_cos_reduced(double r) {
    const double t = r * r, t2 = t * t, t4 = t2 * t2;
    const double a = -1 / 2. + t * (1 / 24.), b = -1 / 720. + t * (1 / 40320.);
    const double c = -1 / 3628800. + t * (1 / 479001600.);
    const double d = -1 / 87178291200. + t * (1 / 20922789888000.);
    const double e = -1 / 6402373705728000. + t * (1 / 2432902008176640000.);
    return 1 + t * ((a + t2 * b) + t4 * ((c + t2 * d) + t4 * e));
}

/* The integer nearest to x, for |x| < 2^51: adding 1.5 * 2^52 rounds the fraction away. */
PD_INLINE double pd_nearest(double x) { return (x + 0x1.8p52) - 0x1.8p52; }

/* angle - turns * pi. The first part of pi has 30 bits, so its product is exact below 2^23 turns. */
PD_INLINE double pd_reduce(double angle, double turns) {
    return pd_limit((angle - turns * 0x1.921fb54p1) - turns * 0x1.10b4611a62633p-29, 1.6);
}

/* 1 + t/3 + t^2/5 + ... to `terms` terms: atanh(u)/u at t = u^2, and atan(u)/u at t = -u^2. */
PD_INLINE double pd_odd_series(double t, const int terms) {
    const double t2 = t * t;
    double even = 0, odd = 0;
    PD_UNROLL
    for (int k = terms - 2; k >= 0; k -= 2) {
        even = even * t2 + 1. / (2 * k + 1);
        odd = odd * t2 + 1. / (2 * k + 3);
    }
    return even + t * odd;
}

/* atan(y / x) for y >= 0 and x > 0, turned by a multiple of pi/4 to within pi/8 of zero. */
PD_INLINE double pd_atan_ratio(double y, double x) {
    const int middle = y > 0.41421356237309505 * x, steep = y > 2.4142135623730950 * x;
    const double top = steep ? -x : middle ? y - x : y;
    const double bottom = steep ? y : middle ? y + x : x;
    const double u = top / bottom;
    return (steep ? PD_PI / 2 : middle ? PD_PI / 4 : 0) + u * pd_odd_series(-u * u, 20);
}

/* e^x, as 2^k e^r with |r| <= ln(2) / 2. An x beyond 700 in size counts as 700. */
PD_INLINE double pd_exp(double x) {
    const double limited = pd_limit(x, 700), shifted = limited * 1.4426950408889634 + (0x1.8p52 + 1023);
    const double k = shifted - (0x1.8p52 + 1023), r = (limited - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
    const double r2 = r * r, r4 = r2 * r2;
    const double a = (1 / 2. + r * (1 / 6.)) + r2 * (1 / 24. + r * (1 / 120.));
    const double b = (1 / 720. + r * (1 / 5040.)) + r2 * (1 / 40320. + r * (1 / 362880.));
    const double c = (1 / 3628800. + r * (1 / 39916800.)) + r2 * (1 / 479001600. + r * (1 / 6227020800.));
    uint64_t bits;
    double power;
    memcpy(&bits, &shifted, sizeof bits);
    bits <<= 52;
    memcpy(&power, &bits, sizeof power);
    return power * (1 + (r + r2 * (a + r4 * (b + r4 * c))));
}

/* ln x for a normal x > 0, written as 2^k m with m in [sqrt(1/2), sqrt(2)). */
PD_INLINE double pd_log(double x) {
    const uint64_t one = 0x3ff0000000000000u, root_half = 0x3fe6a09e667f3bcdu;
    uint64_t bits;
    double m, k;
    memcpy(&bits, &x, sizeof bits);
    const uint64_t biased = (bits + (one - root_half)) >> 52;
    const uint64_t m_bits = bits - (biased << 52) + one, k_bits = biased | 0x4330000000000000u;
    memcpy(&m, &m_bits, sizeof m);
    memcpy(&k, &k_bits, sizeof k);
    const double u = (m - 1) / (m + 1);
    return (k - (0x1p52 + 1023)) * 0.69314718055994531 + 2 * u * pd_odd_series(u * u, 10);
}

#endif
