// The tuning values of a multilevel estimate.
#pragma once

namespace quantail::tuning {

/// VaR is smoothed over this share of the mean excess, and over at least this many nodes.
inline constexpr double nested_bandwidth = 0.4;
inline constexpr double fewest_nodes_in_a_bandwidth = 4.0;

/// The smoothed tail probability is searched for VaR in this many steps.
inline constexpr int nested_search_steps = 160;

/// The kernel's bias grows as the fourth power of its bandwidth, but only as the square at a kink.
/// Doubling the bandwidth is taken to move VaR by this multiple of the bias.
inline constexpr double doubling_per_smoothing_bias = 4.0;

/// The bias is taken to fall this many times from one extrapolated level to the next, where theory
/// says 4. If the differences fall more slowly by this many standard errors, their own ratio is
/// taken, down to the least.
inline constexpr double usual_bias_fall = 3.0;
inline constexpr double deviations_for_a_slow_fall = 4.0;
inline constexpr double least_bias_fall = 1.25;

} // namespace quantail::tuning
