// The tuning values of two-phase sampling. None can bias the estimate, since every scenario is
// weighted by its inclusion probability.
#pragma once

#include <cstddef>
#include <cstdint>

namespace quantail::tuning {

// When it is tried

/// Past this budget, or under this relative tolerance, the pilot's search is worth its cost.
inline constexpr std::uint64_t largest_surrogate_budget = 8191;
inline constexpr double least_surrogate_tolerance = 0.02;

/// Under this budget, most replicates would have no point. The fit's memory limits the dimension.
inline constexpr std::uint64_t least_surrogate_budget = 200;
inline constexpr std::size_t largest_surrogate_dimension = 512;

// The training sample

/// It takes this part of a budget, but no more than a fit in its dimension can use. Where a pilot
/// could take over, it leaves more.
inline constexpr std::uint64_t trainings_in_budget = 4;
inline constexpr std::size_t most_training = 1024;
inline constexpr std::size_t most_training_before_a_pilot = 384;
inline constexpr std::size_t training_per_dimension = 4;

/// Its shares of far points, for a budget and for a tolerance, which has calls to spare. Of the
/// rest, this share is drawn from the wide law.
inline constexpr double search_share_of_budget = 0.2;
inline constexpr double search_share_of_tolerance = 0.4;
inline constexpr double wide_training_share = 0.5;

/// A warm start takes this share of that rest. It is kept if the sample then gains this much.
inline constexpr double warm_training_share = 0.5;
inline constexpr double least_warm_gain = 2.0;

/// A point is too far out to be fitted beyond this many deviations of the wide law's squared
/// radius.
inline constexpr double fitted_radius_deviations = 3.0;

// The surrogate

/// Its terms may number this share of the points, and no more than so many.
inline constexpr double most_terms_per_point = 0.7;
inline constexpr std::size_t most_terms = 600;

/// Products are formed among this many coordinates, those that matter most alone.
inline constexpr std::size_t most_crossed = 24;

/// Each coordinate's hinges are at 0, and this far to each side.
inline constexpr double outer_knot = 1.3;

/// It is judged on the top part of the points, and at least so many.
inline constexpr std::size_t points_per_judged = 6;
inline constexpr std::size_t fewest_judged = 20;
inline constexpr std::size_t fewest_above_a_flat_bulk = 5;

/// Its error, in normal scores, is taken as at least this. Above the second, the pilot does better.
/// Above the third, the training sample is worth as much as any other, and joins the estimate.
inline constexpr double least_score_error = 0.15;
inline constexpr double largest_useful_error = 0.5;
inline constexpr double error_to_keep_training = 0.85;

/// A far loss that it does not explain passes VaR by this many mean excesses, and the other far
/// points' residuals by this many interquartile ranges.
inline constexpr double unexplained_mean_excesses = 2.0;
inline constexpr double unexplained_ranges = 4.0;

/// The intervals allow for a share of the tail to be unseen: this times the surrogate's error, or
/// this itself if a far point was in the tail where the surrogate said that it was not. It falls as
/// the root of the evaluations beyond so many.
inline constexpr double unseen_share = 0.05;
inline constexpr double evaluations_for_unseen_share = 750.0;

// The two phases

/// Candidates for each evaluation, and their coordinates in all, which set the time.
inline constexpr std::size_t candidates_per_evaluation = 64;
inline constexpr std::size_t fewest_candidates_per_evaluation = 8;
inline constexpr std::size_t most_candidate_coordinates = 1U << 22;

/// This share of the evaluations follows the original law, which bounds the weights.
inline constexpr double even_share = 0.08;

/// The share that follows a warm start is the surrogate's error, up to this.
inline constexpr double largest_warm_share = 0.85;

/// The logistic function with this slope is close to the normal law, with longer tails.
inline constexpr double logistic_slope = 1.7;

/// Beyond VaR, inclusion grows as this power of the loss's rarity, for CVaR, up to this log.
inline constexpr double rarity_power = 0.35;
inline constexpr double largest_log_rarity = 8.0;

/// Under a tolerance: the first round, what later ones are multiples of, and the second moment by
/// which the need is projected.
inline constexpr std::size_t first_two_phase_round = 608;
inline constexpr std::size_t two_phase_granule = 128;
inline constexpr double two_phase_second_moment = 2.0;

} // namespace quantail::tuning
