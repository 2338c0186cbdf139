// exp, log and the normal tail on vectors. For kernels.cpp alone.
//
// xsimd's own are two to three times slower, and its erfc loses digits in the tail.
#pragma once

#include <cmath>

#include "quantail/simd/vector.hpp"

namespace quantail {
namespace {

// ln 2 in two parts: the first has enough trailing zeros that its product with an exponent is
// exact.
constexpr double ln2_high = 0x1.62e42fee00000p-1;
constexpr double ln2_low = 0x1.a39ef35793c76p-33;
constexpr double exp_floor = -708.0;
constexpr double exp_ceiling = 709.0;

/// For x from `exp_floor` to `exp_ceiling`.
QUANTAIL_INLINE Vector exp_in_range(Vector x) {
    static constexpr double inverse_factorials[] = {
        1.0 / 2,       1.0 / 6,        1.0 / 24,        1.0 / 120,
        1.0 / 720,     1.0 / 5040,     1.0 / 40320,     1.0 / 362880,
        1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800};
    // Adding this rounds to an integer, and leaves the biased exponent in the low bits.
    const Vector rounder(0x1.8p52 + 1023);
    const Vector rounded = xsimd::fma(x, Vector(0x1.71547652b82fep0), rounder);
    const Vector exponent = rounded - rounder;
    const Vector r =
        xsimd::fnma(exponent, Vector(ln2_low), xsimd::fnma(exponent, Vector(ln2_high), x));
    const Vector series = xsimd::fma(r * r, polynomial(r, inverse_factorials), r) + 1.0;
    return series * from_bits(to_bits(rounded) << 52);
}

/// For x <= 0. Results below 3e-308 become 0.
QUANTAIL_INLINE Vector exp_of_negative(Vector x) {
    return xsimd::select(x < Vector(exp_floor), Vector(0.0), exp_in_range(x));
}

QUANTAIL_INLINE Vector exponential(Vector x) {
    return xsimd::select(x > Vector(exp_ceiling), Vector(HUGE_VAL), exp_of_negative(x));
}

/// For positive, finite, normal x: x = 2^k m with m near 1, and ln m = 2 atanh((m - 1) / (m + 1)).
QUANTAIL_INLINE Vector logarithm(Vector x) {
    static constexpr double atanh_series[] = {2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,  2.0 / 11,
                                              2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
    constexpr std::uint64_t one = 0x3ff0000000000000;
    constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcd;
    const Bits moved = to_bits(x) + Bits(one - root_half);
    const Vector exponent = from_bits((moved >> 52) | to_bits(Vector(0x1p52))) - (0x1p52 + 1023);
    const Vector m = from_bits((moved & Bits(0x000fffffffffffff)) + Bits(root_half));
    const Vector s = (m - 1.0) / (m + 1.0);
    const Vector square = s * s;
    const Vector small =
        xsimd::fma(s * square, polynomial(square, atanh_series), exponent * ln2_low);
    return xsimd::fma(exponent, Vector(ln2_high), small + (s + s));
}

/// N(-|x|) exp(x^2 / 2). The coefficients come from tools/fit_normal_tail.py.
QUANTAIL_INLINE Vector scaled_normal_tail(Vector x) {
    static constexpr double numerator[] = {0.5,
                                           0.774491572318425,
                                           0.5934728655307163,
                                           0.288910429595375,
                                           0.09750402341157734,
                                           0.023560828119544408,
                                           0.004075773375356282,
                                           0.0004883826670848326,
                                           3.706093481052668e-05,
                                           1.3765995339857926e-06};
    static constexpr double denominator[] = {1.0,
                                             2.3468677054397094,
                                             2.5594752394788625,
                                             1.712514304072688,
                                             0.7808356532853055,
                                             0.25443698304388696,
                                             0.06027553091857802,
                                             0.010309346759614459,
                                             0.0012276444256662045,
                                             9.289798707822917e-05,
                                             3.450623314742662e-06};
    const Vector size = xsimd::min(xsimd::abs(x), Vector(1e20)); // keeps the powers finite
    return polynomial(size, numerator) / polynomial(size, denominator);
}

QUANTAIL_INLINE Vector normal_probability(Vector x) {
    const Vector tail = exp_of_negative(x * x * -0.5) * scaled_normal_tail(x);
    return xsimd::select(x > Vector(0.0), 1.0 - tail, tail);
}

} // namespace
} // namespace quantail
