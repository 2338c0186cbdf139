// The tuning values of the estimators of stored samples.
#pragma once

#include <cstddef>

namespace quantail::tuning {

// Independent losses

/// The error of a contribution to VaR is the scatter of this many losses on each side of VaR.
inline constexpr std::size_t neighbours_of_var = 5;

/// A variance is infinite from this tail index. Hill's estimate is too high for a light tail unless
/// this many losses lie above the median.
inline constexpr double index_of_infinite_variance = 0.5;
inline constexpr std::size_t fewest_for_a_tail_index = 1000;

/// These caps keep the number of binomial trials whole, and the upper end of CVaR finite.
inline constexpr double most_binomial_trials = 1e15;
inline constexpr double most_mean_excesses_in_a_half_width = 50.0;

/// A sample's tail curve has at most this many points, and none at a lower probability than this.
inline constexpr int sample_curve_points = 80;
inline constexpr double least_curve_probability = 1e-14;

// Paired losses

/// The bandwidths halve from the widest, while each still covers this many scenarios.
inline constexpr int most_paired_bandwidths = 9;
inline constexpr std::size_t fewest_in_a_bandwidth = 64;

/// Lepski's rule detects a bias once two neighbouring bandwidths differ by this many standard
/// errors. That difference is then taken as this multiple of the narrower one's bias.
inline constexpr double lepski_deviations = 3.3;
inline constexpr double bandwidth_step_per_bias = 3.0;

/// Tied losses form an atom if they are more than this many, and if their probability is more than
/// this share of the tail probability's standard error.
inline constexpr std::size_t most_chance_ties = 2;
inline constexpr double least_atom_per_error = 0.25;

/// The variance of a difference needs this many effective scenarios.
inline constexpr double fewest_to_differ = 5.0;

/// Differences below these shares of CVaR are due to rounding: in a figure, and in one scenario.
inline constexpr double figure_rounding = 1e-12;
inline constexpr double scenario_rounding = 1e-9;

} // namespace quantail::tuning
