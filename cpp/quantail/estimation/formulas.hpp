// The formulas that the streaming estimator shares with the estimators of stored samples.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>

#include "quantail/base/errors.hpp"
#include "quantail/base/numerics.hpp"
#include "quantail/estimation/extremes.hpp"
#include "quantail/estimation/tuning.hpp"
#include "quantail/sampling/design.hpp"

namespace quantail {

/// This is added to a tail probability so that 10 of 100 losses fit in a tail of 1 - 0.9, which is
/// just under 0.1 in binary.
inline constexpr double tail_slack = 2e-16;

/// Returns Kish's effective sample size, (sum of terms)^2 / (sum of their squares).
inline double effective_count(double sum, double sum_of_squares) {
    return sum_of_squares > 0.0 ? square(sum) / sum_of_squares : 0.0;
}

/// Returns Hill's tail index of `count` terms that count alike, or 0 if they are too few to tell.
inline double hill_index(const LargestTerms& largest, double count) {
    return count < tuning::hill_factor * tuning::fewest_hill_terms ? 0.0
                                                                   : largest.tail_index(count);
}

/// Returns the same for the positive ones among these terms.
inline double hill_index(std::span<const double> terms) {
    LargestTerms largest;
    double count = 0.0;
    for (const double term : terms) {
        largest.add(term);
        count += term > 0.0 ? 1.0 : 0.0;
    }
    return hill_index(largest, count);
}

using ByReplicate = std::array<double, replicates>;

inline double replicate_mean(const ByReplicate& values) {
    return std::reduce(values.begin(), values.end()) / replicates;
}

/// Returns the standard deviation of the total of `sums`. Replicate r sums `sizes[r]` scenarios.
inline double deviation_of_total(const ByReplicate& sums, const ByReplicate& sizes) {
    const double mean =
        std::reduce(sums.begin(), sums.end()) / std::reduce(sizes.begin(), sizes.end());
    double norm = 0.0;
    for (std::size_t r = 0; r < replicates; ++r) {
        norm = std::hypot(norm, sums[r] - mean * sizes[r]); // no unit can overflow this
    }
    return norm * std::sqrt(replicates / (replicates - 1.0));
}

/// Returns the standard error of `replicate_mean`, for replicates of equal size.
inline double replicate_error(const ByReplicate& values) {
    ByReplicate sizes{};
    sizes.fill(1.0);
    return deviation_of_total(values, sizes) / replicates;
}

/// Returns Woodruff's (1952) interval for a quantile. It holds each loss whose tail mass is within
/// `critical` standard errors of the target, so it needs no density, and it closes onto an atom.
/// `at(deviations)` returns the two quantiles at that many standard errors from the target.
inline Interval woodruff_interval(double critical, const auto& at) {
    const Interval found = at(critical);
    return found.low != found.high ? found : at(std::max(tuning::deviations_to_close, critical));
}

/// Returns how far CVaR's interval reaches upwards. The mean excess over VaR is skewed to the
/// right, so the half-width is applied to its logarithm.
inline double upward_half_width(double mean_excess, double half_width) {
    return mean_excess > 0.0 ? mean_excess * std::expm1(half_width / mean_excess) : 0.0;
}

inline void require_finite_psi(double value) {
    if (!std::isfinite(value)) {
        throw InputError("psi is not finite at or above VaR. It must be finite on the whole tail.");
    }
}

/// Returns the fourth-order kernel 15 (3 - 10 t^2 + 7 t^4) / 32, for t within [-1, 1].
inline double fourth_order_kernel(double t) {
    return 15.0 / 32.0 * (3.0 - t * t * (10.0 - 7.0 * t * t));
}

/// Returns the integral of that kernel up to any t.
inline double fourth_order_step(double t) {
    t = std::clamp(t, -1.0, 1.0);
    return 0.5 + 15.0 / 32.0 * t * (3.0 - t * t * (10.0 / 3.0 - 7.0 / 5.0 * t * t));
}

} // namespace quantail
