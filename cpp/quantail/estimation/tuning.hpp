// The tuning values of the estimate: its rounds, its memory, and when it is trusted.
#pragma once

#include <cstddef>
#include <cstdint>

namespace quantail::tuning {

// Rounds

/// One point for each replicate and 128th of a proposal. Later rounds are multiples of it.
inline constexpr std::size_t first_round = 4096;

/// A run stopped by the user loses at most one round.
inline constexpr double largest_round = 1U << 22;

/// How much the scenarios may grow in a round. A tolerance needs closer looks than a budget.
inline constexpr double growth_to_tolerance = 2.0;
inline constexpr double growth_to_budget = 4.0;

/// A run that needs this many times its scenarios so far grows as fast as under a budget.
inline constexpr double far_from_tolerance = 8.0;

/// Aiming past the projected need lets most runs stop at one look. Many looks would favour the one
/// at which the interval happens to be too narrow.
inline constexpr double overshoot = 1.15;

/// With more whole rounds than this left, the pilot can take the odd evaluations at no loss.
inline constexpr std::size_t fewest_rounds_to_top_up = 16;

/// The last restart falls back to a safer proposal. One pays only while this many times the
/// evaluations so far are left.
inline constexpr int most_restarts = 3;
inline constexpr std::uint64_t budget_left_to_restart = 2;

// Trust, and stopping

/// Effective scenarios for a normal approximation. Stopping favours runs whose error happens to
/// look small, so it asks for more.
inline constexpr double fewest_to_trust = 50.0;
inline constexpr double fewest_to_stop = 200.0;

/// An interval that has closed onto an atom claims to be exact. That takes this many standard
/// errors, or else it reaches to the next atom.
inline constexpr double deviations_to_close = 4.5;

/// A price that is found by simulation has an error of its own. If that alone passes the tolerance,
/// the run ends once its own error is this share of it, and so adds 3% to the interval.
inline constexpr double least_share_of_fixed_error = 0.25;

/// Beyond this Pareto tail index, an importance-sampling mean converges too slowly to be trusted
/// (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).
inline constexpr double largest_tail_index = 0.7;

/// The weights are uneven too if one scenario has this share of the variance, and its replicate
/// stands this many standard deviations from the rest.
inline constexpr double largest_variance_share = 0.5;
inline constexpr double largest_disagreement = 5.0;

/// An excess this many times below the tolerance may never show many scenarios. It is accepted
/// after a search long enough to have met one part in so many of the tail. Under a change of
/// measure, a tail counts as at least this likely.
inline constexpr double tolerance_per_small_excess = 100.0;
inline constexpr double tail_parts_searched = 1000.0;
inline constexpr double least_sampled_tail = 1e-3;

/// Hill's estimator takes min(3 sqrt(n), n / 3) terms, much as those authors do, within bounds.
inline constexpr double hill_factor = 3.0;
inline constexpr double fewest_hill_terms = 10.0;
inline constexpr std::size_t most_hill_terms = 100;

/// The largest terms are trimmed when this many times those are held, so sorting is rare.
inline constexpr std::size_t terms_before_trimming = 4;

/// Replicates that agree to this part of their mean differ only by rounding. One that has all but
/// this part of the variance is as far out as can be told.
inline constexpr double rounding_disagreement = 1e-9;
inline constexpr double least_other_variance = 1e-6;

// Memory

/// Losses are kept one by one within this many standard errors of VaR, or this multiple of the
/// critical value, so that the next round's VaR and its interval fall inside.
inline constexpr double window_deviations = 6.0;
inline constexpr double window_per_critical_value = 1.5;

/// Losses are dropped below this multiple of the tail's mass, and of the window's margin, where no
/// later VaR will be.
inline constexpr double kept_tail_masses = 2.0;
inline constexpr double kept_margins = 3.0;

/// Past this many exact losses in the window, they are merged into about so many bins.
inline constexpr std::size_t most_exact_losses = 1U << 14;
inline constexpr double thinned_bins = 128.0;

/// A round is cut to put about this many new losses in the window.
inline constexpr double most_new_losses = 1U << 16;

/// Where the window has no width, the first bin is this part of the way to the largest loss.
inline constexpr double bins_to_largest_loss = 256.0;

// Charts

/// The tail curve spans from the median, or lower if the worst loss is the usual one, to a tail
/// this many times rarer than the highest level's.
inline constexpr double curve_low_tail = 0.5;
inline constexpr double curve_lower_tail = 0.9;
inline constexpr double curve_depth = 100.0;

/// Its bins, the scenarios that are enough for a chart, and the fewest behind one of its points.
inline constexpr std::size_t curve_bins = 62;
inline constexpr double curve_scenarios = 1e6;
inline constexpr std::size_t fewest_for_a_curve_point = 10;

/// Milestones are kept when they are this ratio apart, which is even on a log axis.
inline constexpr std::uint64_t milestone_ratio_above = 6;
inline constexpr std::uint64_t milestone_ratio_below = 5;

} // namespace quantail::tuning
