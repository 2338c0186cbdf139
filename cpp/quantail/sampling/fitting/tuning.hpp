// The tuning values of the pilot. They set the proposal, and so the variance. None can bias the
// estimate, since every scenario is weighted by the proposal that drew it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace quantail::tuning {

// The defensive mixture (Hesterberg, 1995)

/// Shares are whole multiples of one over this, which keeps Sobol points balanced.
inline constexpr double slots = 128.0;

/// The original law bounds every weight by one over its share. The wide law looks in every
/// direction, and the axis shifts keep a heavy tail's variance finite.
inline constexpr double original_share = 4.0 / slots;
inline constexpr double wide_share = 8.0 / slots;
inline constexpr double axis_shift_share = 4.0 / slots;

/// Of each of the first two, once the weights have stayed uneven: safety before speed.
inline constexpr double cautious_share = 0.25;

/// Tails that each hang on one factor are too many to be found one by one. A sample is in such a
/// tail if it lies this far beyond sqrt(2 log(moves)), about the furthest that chance gives.
inline constexpr double beyond_the_furthest = 0.3;

/// Axis shifts join the defence if such samples hold this share of the weight, without the
/// commonest move's. They get that share while there are fewer than so many effective samples a
/// move, and less beyond, within bounds. This much of their chance is shared evenly.
inline constexpr double least_scattered_share = 0.2;
inline constexpr double samples_to_list_a_tail = 5.0;
inline constexpr double even_defensive_chance = 0.5;
inline constexpr double largest_axis_shift_share = 48.0 / slots;

/// A tail that takes this many shifts may be one surface, with gaps between them. One law along its
/// principal axes then joins the defence. Its share is the square of the fit's parameters over
/// its samples, within bounds.
inline constexpr std::size_t fewest_shifts_with_gaps = 5;
inline constexpr std::size_t most_principal_axes = 8;
inline constexpr double least_principal_share = 12.0 / slots;
inline constexpr double largest_principal_share = 56.0 / slots;

/// Neither is needed if forms other than single shifts hold this share of the fit.
inline constexpr double enough_unlisted_share = 0.7;

// Stages, and their shares of the budget

/// A stage has enough points to fit a shift in its dimension, within a small part of the budget.
inline constexpr std::size_t usual_stage = 2048;
inline constexpr std::size_t stage_per_dimension = 40;
inline constexpr std::uint64_t stages_in_budget = 20;

/// Below these a stage teaches less than it costs, and plain sampling is used.
inline constexpr std::size_t smallest_stage = 160;
inline constexpr std::size_t least_stage_per_dimension = 2;

/// A bound on the pilot, for a loss on which it never settles.
inline constexpr int most_stages = 24;

/// Reaching the tail may take much of the budget, and refining the fit only a little. Learning
/// again after a missed tail may take the most, since the run is wrong without it.
inline constexpr double rising_limit = 0.45;
inline constexpr double refining_limit = 0.12;
inline constexpr double relearning_limit = 0.6;

/// One stage meets a missed tail, one fits it, and one confirms the fit.
inline constexpr int relearning_stages = 3;

/// A stage has stalled unless it cuts the tail's probability by this factor.
inline constexpr double least_progress = 0.6;

/// Stalls in a row before the search's points are probed, and before the threshold is left where
/// it is.
inline constexpr int stalls_before_probing = 2;
inline constexpr int most_stalls = 3;

/// Each new component earns a stage at the level, but not without end.
inline constexpr int most_stages_at_level = 6;

// The pilot's effort under a tolerance. Costs are in multiply-adds, from profiles of cheap books.

inline constexpr double cost_of_a_scenario = 100.0;
inline constexpr double cost_of_a_coordinate = 25.0;

/// A user's function is taken to be this many times as dear. Refining stops mostly by the count of
/// evaluations, so a far dearer one loses little.
inline constexpr double cost_of_a_users_loss = 4.0;

/// A component's density costs this beside one for each coordinate, and a fit passes so many times
/// over each.
inline constexpr double cost_of_a_density = 20.0;
inline constexpr double densities_in_a_fit = 60.0;

/// One more stage saves at most this share of the run's projected cost, and at most this multiple
/// of the fit's parameters over its samples. A fit may take the last share.
inline constexpr double most_saved_by_a_stage = 0.4;
inline constexpr double saved_per_noise = 2.0;
inline constexpr double most_spent_on_a_fit = 0.1;

/// However cheap the run, a fit wants this many elite samples a dimension.
inline constexpr double least_wanted_per_dimension = 8.0;

/// The projection is for an interval of this many standard errors, and a run of at least so many
/// scenarios for each unit of the second moment. Before any fit, that moment is taken as this.
inline constexpr double projected_deviations = 2.0;
inline constexpr double least_projected_scenarios = 200.0;
inline constexpr double first_second_moment = 4.0;

/// Sobol points need at least this many times fewer, if one direction describes the tail.
inline constexpr double sobol_gain_on_one_axis = 5.0;

// The first stage, which searches far out

/// At this standard deviation a point at 5 is as common as one at 2 was.
inline constexpr double search_stdev = 2.5;

/// It gives one part in this many to the wide law, and another to the axis shifts.
inline constexpr std::size_t search_parts = 4;

/// It is twice a stage, within this part of the budget.
inline constexpr std::uint64_t searches_in_budget = 14;

/// Probes stop at this part of the budget, or after so many have found nothing new.
inline constexpr std::uint64_t probings_in_budget = 25;
inline constexpr int most_failed_probes = 8;

/// A loss that passes the threshold by this many mean excesses is no part of the tail found so far:
/// an exponential tail reaches it once in e^50 draws. It is probed first.
inline constexpr double far_mean_excesses = 50.0;
inline constexpr int most_failed_far_probes = 3;

/// A convex loss rises from the origin by no more than its slope says (Euler's theorem). Below this
/// share, the rest is taken for a jump.
inline constexpr double least_smooth_rise = 0.5;

/// A jump is followed by secants. If their shift lies further than this beyond the level's own
/// distance, their direction was poor, and the point is relaxed.
inline constexpr double furthest_secant_shift = 2.5;

/// Relaxing has this part of the budget, and ends after so many jumps have led nowhere new.
inline constexpr std::uint64_t relaxations_in_budget = 6;
inline constexpr int most_failed_jumps = 2;

/// Its steps, and the points in each.
inline constexpr std::size_t relaxation_steps = 14;
inline constexpr std::size_t long_relaxation_steps = 4;
inline constexpr std::size_t short_relaxation_step = 48;
inline constexpr std::size_t relaxation_per_dimension = 3;

/// Its pull towards the origin is set so that about this share of the points pass. With fewer than
/// so many, it stays where it is.
inline constexpr double first_pull = 0.2;
inline constexpr double largest_pull = 0.5;
inline constexpr double passing_rate = 0.25;
inline constexpr double fewest_to_move = 4.0;

/// A component with less than this share may be poorly aimed, so it does not vouch for such a loss.
inline constexpr double lasting_share = 0.5;

/// The tails that they find keep this share between them. Under a heavy tail, every probe finds
/// one.
inline constexpr double far_tail_share = 8.0 / slots;
inline constexpr std::size_t most_far_tails = 4;

/// Two shifts serve one tail if they are within this distance, at this cosine or more.
inline constexpr double same_distance = 1.0;
inline constexpr double same_cosine = 0.85;

/// A smooth tail of ordinary losses that starts this much further out than the level's own distance
/// has under a millionth of its probability, and earns no stage.
inline constexpr double remote_beyond_the_level = 3.5;

/// A probe's finite difference is large enough to rise above a pricer's own noise.
inline constexpr double difference_step = 0.05;

/// A difference below this part of the loss is rounding.
inline constexpr double least_relative_slope = 1e-10;

/// Its walk from the origin reaches 7.5, beyond which a tail has no weight.
inline constexpr std::size_t walk_steps = 15;
inline constexpr double walk_stride = 0.5;

/// A shift covers the points from this far before its centre, but none in the bulk.
inline constexpr double covered_margin = 0.8;
inline constexpr double bulk_radius = 1.0;

// The design point

/// Its iteration has settled when a step turns the direction by less than this cosine.
inline constexpr int most_design_steps = 4;
inline constexpr double settled_cosine = 0.95;

/// A normal's tail has its mean about this far past the edge. The shift is wider than that tail.
inline constexpr double past_the_design_point = 0.3;
inline constexpr double design_stdev = 0.8;

// A warm start

/// An axis is dropped if the coordinates that remain hold less than this of its length.
inline constexpr double least_carried_length = 0.3;

/// The earlier proposal rests on more samples than a new fit, which also flatters itself. It stays
/// unless its second moment is this many times the new fit's.
inline constexpr double largest_staleness = 1.4;

/// Above this second moment it may miss a part of the tail, and is held against a full fit.
inline constexpr double largest_sound_moment = 5.0;

// Elite samples, and the intermediate threshold

/// The threshold rises while this many effective points stay above it: enough for a mean in the
/// dimension, but no more than the usual elite tenth of a stage (Rubinstein, 1997).
inline constexpr double fewest_elite = 80.0;
inline constexpr double elite_per_dimension = 3.0;
inline constexpr std::size_t stage_per_elite = 10;

/// The noise in a fit costs about parameters / samples of the variance, so refining goes on until
/// there are this many. They must fit in a part of the pool.
inline constexpr double usual_elite_wanted = 800.0;
inline constexpr double wanted_per_parameter = 20.0;
inline constexpr double wanted_per_dimension = 50.0;
inline constexpr double pool_per_wanted = 4.0;

/// A fit takes this many times the samples wanted, since uneven weights waste some.
inline constexpr double elite_surplus = 1.5;

/// The pool holds at most 64 MB of coordinates, and so many points.
inline constexpr std::size_t most_pool_coordinates = 1U << 23;
inline constexpr std::size_t most_pool_points = 1U << 15;

/// Points are kept down to this multiple of the tail's mass, in case the threshold falls back.
inline constexpr double kept_tail_multiple = 3.0;

/// A normalised weight below this cannot move a fit, and its point is dropped.
inline constexpr double negligible_weight = 1e-9;

/// Weights are raised to this power, again and again, until a part of the points or so many are
/// effective. No handful then decides a fit.
inline constexpr double tempering_power = 0.75;
inline constexpr int most_temperings = 20;
inline constexpr double points_per_tempered = 3.0;
inline constexpr double enough_tempered = 30.0;

/// A fitted standard deviation moves halfway from its old value at this squared count.
inline constexpr double half_trust_count_squared = 100.0;

/// Keeps the normal score of the lowest elite loss finite.
inline constexpr double largest_tail_mass = 0.999;

/// Points, and rows of points, that stay in cache together.
inline constexpr std::size_t chunk = 256;
inline constexpr std::size_t band = 8;

/// A pass over fewer is not worth handing to another thread.
inline constexpr std::size_t coordinates_in_a_task = 1U << 15;

// Candidate components

/// A candidate gets enough of the next stage to be fitted, and is a little wide, since it rests on
/// one point.
inline constexpr double candidate_share = 0.12;
inline constexpr double candidate_stdev = 1.1;

/// A candidate halfway to a point that nothing explains is wide enough to reach it.
inline constexpr double unexplained_stdev = 2.0;

/// Up to this dimension one point is a fair guess at a direction, and a shift for each tail does
/// better than axis shifts.
inline constexpr std::size_t few_dimensions = 8;

/// One direction explains a point that lies this far along it, if the rest is within so many
/// standard deviations of its chi-squared mean.
inline constexpr double far_along = 3.0;
inline constexpr double rest_deviations = 3.0;

/// The second moment is near 2 under a good proposal, so an outlier has a tenth of it.
inline constexpr double outlier_moment = 0.2;

/// A candidate is admitted if, at this share, it multiplies its outlier's density by this.
inline constexpr double trial_share = 0.05;
inline constexpr double least_density_gain = 3.0;

/// After one fit, and the outliers that are tried for each.
inline constexpr std::size_t most_candidates = 6;
inline constexpr std::size_t tries_per_candidate = 3;

/// The search's largest losses point the way: the top part in each of these many, if their mean
/// has this much signal for its noise.
inline constexpr std::size_t far_search_part = 100;
inline constexpr std::size_t near_search_part = 16;
inline constexpr double least_signal = 0.3;

/// Such a shift is kept within reach of the levels, and wide, since its distance is a guess.
inline constexpr double furthest_search_shift = 5.0;
inline constexpr double search_shift_stdev = 1.6;

// The mixture's fit, by the EM algorithm

/// Each point is weighted against every component, so they cost time. Splits leave room for
/// candidates.
inline constexpr std::size_t most_components = 32;
inline constexpr std::size_t room_for_candidates = 4;

/// The narrowest that a component may be where the loss rises. Below 1 / sqrt(2) its own weights
/// have infinite variance, so each main component has a wider version, for CVaR, to cover the far
/// side.
inline constexpr double least_stdev = 0.55;
inline constexpr double least_var_stdev = 0.22;
inline constexpr double least_cvar_stdev = 0.75;

/// Across its axes nothing is gained by narrowing, so a shift stays above that bound.
inline constexpr double least_stdev_across = 0.8;

/// Only a component with this share, and so many effective samples for each measure, is worth a
/// version for VaR and one for CVaR.
inline constexpr double least_share_to_specialise = 0.12;
inline constexpr double fewest_to_specialise = 30.0;

/// With equal shares, VaR's interval is three or four times as wide as CVaR's. Under a tolerance,
/// its version gets this many times the points.
inline constexpr double odds_for_var = 5.0;

/// EM starts from the last stage's fit, so a few passes serve. A new component needs more.
inline constexpr int first_passes = 2;
inline constexpr int passes_after_change = 3;
inline constexpr int most_splittings = 3;

/// Badly covered samples are weighted up by this power of their gap, within this log. The full
/// correction is too noisy.
inline constexpr double gap_power = 0.5;
inline constexpr double largest_log_gap = 2.3;

/// A component with less of the samples' weight has nothing to be fitted to.
inline constexpr double least_responsibility = 1e-6;

/// Another form must beat the shifts' log-likelihood by this margin, since Sobol points do more
/// for a shift than the likelihood shows. It is tried with these many samples.
inline constexpr double form_margin = 0.25;
inline constexpr double fewest_for_a_form = 20.0;
inline constexpr double form_per_parameter = 3.0;

/// How far a smooth law stays below the ideal one's log-likelihood, for its sharp edge.
inline constexpr double cost_of_the_edge = 0.2;

/// What a component must add to the log-likelihood, beyond its noise, to pay for its time.
inline constexpr double cost_of_a_component = 0.002;

/// After dropping a component that had all but this part of the weight, the densities have lost
/// their digits and are found again.
inline constexpr double largest_rescaling = 1e3;

/// Parameters beside those for each dimension: a share, a distance and a standard deviation. Axis
/// shifts count as few, since their chances are shrunk.
inline constexpr std::size_t other_parameters = 3;
inline constexpr double axis_shift_parameters = 10.0;

// Shifts

/// The regression for a direction fits a quadratic, and needs these degrees of freedom.
inline constexpr double regression_terms = 3.0;
inline constexpr double least_freedom = 20.0;
inline constexpr double freedom_per_dimension = 0.3;

/// It stops when a pass leaves more than this part of the residual variance.
inline constexpr int most_regression_passes = 12;
inline constexpr double least_regression_progress = 0.97;

/// Its direction is taken only if it explains most of the variance.
inline constexpr double most_unexplained = 0.5;

/// What is left of the mean makes a second axis, if its square passes twice its noise by these
/// margins.
inline constexpr double second_axis_noise = 2.0;
inline constexpr double second_axis_count = 10.0;
inline constexpr double second_axis_margin = 0.03;

/// A split needs this many samples beyond the dimension, and a variance this far above what chance
/// gives. The widest axis is clear after a few steps of power iteration.
inline constexpr double fewest_to_split = 30.0;
inline constexpr double split_margin = 0.2;
inline constexpr int power_iterations = 8;

/// The variance that each half keeps along that axis. The rest parts their centres.
inline constexpr double variance_of_a_half = 0.8;

// The other forms

/// Under the original law a radius has this standard deviation, where a coordinate has 1.
inline constexpr double radius_stdev = 0.7;

/// A point near the centre pulls on it as if at this part of the typical squared radius.
inline constexpr double typical_per_least_squared_radius = 4.0;

/// Axis shifts stay wide enough for a finite variance. A move with no sample yet may have a tail,
/// so this much of the chance is shared evenly.
inline constexpr double least_axis_shift_stdev = 0.75;
inline constexpr double least_even_chance = 0.15;

/// A marginal's histogram covers every point of any weight, in eighths of a standard deviation.
inline constexpr double histogram_reach = 12.0;
inline constexpr std::size_t histogram_bins = 192;

/// A marginal's map may narrow only so far, and less at its ends, which bound the weights. A piece
/// with this many samples beyond it may narrow by half.
inline constexpr double least_slope = 0.15;
inline constexpr double least_end_slope = 0.7;
inline constexpr double half_narrowing_count = 5.0;

/// The end slopes are measured this far past the last knots.
inline constexpr double end_slope_reach = 0.5;

} // namespace quantail::tuning
