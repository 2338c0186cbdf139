#include "quantail/sampling/surrogate/two_phase.hpp"

#include <cmath>
#include <stdexcept>

#include "quantail/sampling/fitting/arrangement.hpp"
#include "quantail/sampling/fitting/tuning.hpp"
#include "quantail/sampling/sobol.hpp"
#include "quantail/sampling/surrogate/ranks.hpp"
#include "quantail/sampling/surrogate/tuning.hpp"

namespace quantail {
namespace {

/// Adds `terms`, scaled to sum to `share`.
void add_share(std::vector<double>& sums, double share, std::span<const double> terms) {
    add_multiple(sums, share / std::reduce(terms.begin(), terms.end()), terms);
}

/// Whether the tail holds clearly more effective points than plain sampling would put there.
bool reaches_tail(const Sample& sample, double level) {
    const double tail = (1.0 - level) * static_cast<double>(sample.size());
    double sum = 0.0;
    double squares = 0.0;
    for (const std::size_t j : descending(sample.losses)) {
        sum += sample.weights[j];
        squares += square(sample.weights[j]);
        if (sum >= tail) {
            break;
        }
    }
    return square(sum) > tuning::least_warm_gain * std::max(tail, 1.0) * squares;
}

/// In proportion to `sizes`, but none above 1.
std::vector<double> scaled_to_sum(std::vector<double> sizes, double sum) {
    for (bool is_over = true; is_over;) {
        double certain = 0.0;
        double others = 0.0;
        for (const double size : sizes) {
            (size == 1.0 ? certain : others) += size;
        }
        is_over = false;
        for (double& size : sizes) {
            const double scaled = size == 1.0 ? 1.0 : size * (sum - certain) / others;
            is_over = is_over || scaled > 1.0;
            size = std::min(scaled, 1.0);
        }
    }
    return sizes;
}

} // namespace

bool TwoPhaseSampler::suits(const Goal& goal, const LossTraits& traits, bool has_pilot) {
    const bool is_small = goal.budget <= tuning::largest_surrogate_budget ||
                          goal.rel_tol >= tuning::least_surrogate_tolerance || goal.abs_tol > 0.0;
    // Only the pilot's defensive laws keep the variance of a heavy-tailed law finite.
    return goal.budget >= tuning::least_surrogate_budget && std::ranges::min(goal.levels) >= 0.5 &&
           traits.leading <= tuning::largest_surrogate_dimension &&
           (!has_pilot || (is_small && !traits.heavy_tailed));
}

TwoPhaseSampler::TwoPhaseSampler(Sampler& sampler, Goal goal, const SamplerOptions& options,
                                 WarmStart warm_start)
    : sampler_(sampler), goal_(std::move(goal)), options_(options),
      warm_start_(std::move(warm_start)),
      wide_(goal_.wide_law(sampler.kernels(), sampler.traits().leading)) {}

std::size_t TwoPhaseSampler::training_size(bool has_pilot) const {
    const std::size_t useful =
        std::max(has_pilot || goal_.has_tolerance() ? tuning::most_training_before_a_pilot
                                                    : tuning::most_training,
                 tuning::training_per_dimension * sampler_.traits().leading);
    return std::min<std::uint64_t>(useful, goal_.budget / tuning::trainings_in_budget);
}

Proposal TwoPhaseSampler::training_proposal() const {
    const double far = goal_.has_tolerance() && goal_.budget > tuning::largest_surrogate_budget
                           ? tuning::search_share_of_tolerance
                           : tuning::search_share_of_budget;
    const double near = (options_.search ? 1.0 - far : 1.0) *
                        (warm_start_.empty() ? 1.0 : 1.0 - tuning::warm_training_share);
    std::vector<Component> laws{{Shift{}, near * (1.0 - tuning::wide_training_share)},
                                {wide_, near * tuning::wide_training_share}};
    if (options_.search) {
        laws.push_back({Shift::widened(tuning::search_stdev), far});
    }
    return warm_start_.beside(std::move(laws));
}

void TwoPhaseSampler::learn(const Sample& training) {
    std::vector<double> centre =
        trained_.emplace(train(sampler_.kernels(), training, goal_)).surrogate.slope();
    if (!warm_start_.empty() && reaches_tail(training, std::ranges::max(goal_.levels))) {
        candidates_ = warm_start_.beside({{Shift{}, 0.125}, {wide_, 0.125}});
    } else {
        warm_start_ = {};
        normalise(centre);
        const double depth = goal_.depth(sampler_.kernels());
        std::ranges::transform(centre, centre.begin(), [depth](double x) { return depth * x; });
        candidates_ = {{{Shift::to(std::move(centre), 1.0), 0.25}, {Shift{}, 0.25}, {wide_, 0.5}}};
    }
    align_shifts(candidates_.components);
}

const Trained& TwoPhaseSampler::trained() const {
    if (!trained_) {
        throw std::logic_error("the surrogate has not been fitted.");
    }
    return *trained_;
}

bool TwoPhaseSampler::is_promising() const {
    const auto most = static_cast<double>(tuning::largest_surrogate_budget);
    return trained().error <= tuning::largest_useful_error && !trained().misses_a_tail &&
           std::min(trained().evaluations_needed, static_cast<double>(goal_.budget)) <= most;
}

bool TwoPhaseSampler::keeps_training() const {
    return trained().error > tuning::error_to_keep_training;
}

std::optional<double> TwoPhaseSampler::unexplained_loss() const {
    return trained().unexplained_loss;
}

std::vector<Unseen> TwoPhaseSampler::unseen(std::size_t size) const {
    const double shortness =
        std::min(tuning::evaluations_for_unseen_share / static_cast<double>(size), 1.0);
    const double measured =
        std::sqrt(std::max(square(trained().error) - square(tuning::least_score_error), 0.0));
    const double doubt = trained().is_contradicted ? 1.0 : measured;
    const UnseenShare share =
        UnseenShare::constant(tuning::unseen_share * doubt * std::sqrt(shortness));
    return {goal_.levels.size(), {share, share}};
}

/// The best are in proportion to the root of the chance of being in the tail. Given the surrogate's
/// normal score u, the loss's is taken as rho u, with the standard deviation sqrt(1 - rho^2).
std::vector<double> TwoPhaseSampler::inclusion_probabilities(const Sample& candidates,
                                                             std::span<const std::size_t> order,
                                                             std::size_t count) const {
    const Kernels& kernels = sampler_.kernels();
    const std::vector<double> scores = normal_scores(kernels, order, candidates.weights);
    const double error = trained().error;
    const double correlation = std::sqrt(1.0 - square(error));
    std::vector<double> sizes(candidates.size());
    add_share(sizes, tuning::even_share, candidates.weights);
    for (double depth : goal_.levels) {
        kernels.inverse_normal_cdf(&depth, &depth, 1);
        std::vector<double> terms = candidates.weights;
        for (std::size_t j = 0; j < terms.size(); ++j) {
            const double beyond = correlation * scores[j] - depth;
            terms[j] /= std::sqrt(1.0 + std::exp(-tuning::logistic_slope * beyond / error));
            if (beyond > 0.0) {
                terms[j] *=
                    std::exp(tuning::rarity_power *
                             std::min(beyond * (depth + beyond / 2.0), tuning::largest_log_rarity));
            }
        }
        add_share(sizes, (1.0 - tuning::even_share) / static_cast<double>(goal_.levels.size()),
                  terms);
    }
    if (!warm_start_.empty()) { // its candidates are good as they are, whatever the surrogate says
        const double share = std::min(error, tuning::largest_warm_share);
        for (double& size : sizes) {
            size = std::lerp(size, 1.0 / static_cast<double>(sizes.size()), share);
        }
    }
    return scaled_to_sum(std::move(sizes), static_cast<double>(count));
}

/// Each replicate has its own candidates, so the scatter between replicates covers both phases.
Round TwoPhaseSampler::next_round(std::size_t size) {
    Round round = sampler_.design({}, replicates, false).next_round(size, sampler_.traits());
    const std::size_t dimension = sampler_.traits().leading;
    const std::size_t each =
        std::clamp(tuning::most_candidate_coordinates / (size * dimension),
                   tuning::fewest_candidates_per_evaluation, tuning::candidates_per_evaluation);
    const std::size_t drawn = round_up(each * (size / replicates + 1), group_size);
    Sampler of_surrogate(sampler_.kernels(), trained().surrogate, {}, round.key, 1, {}, nullptr);
    Sample candidates(dimension, drawn);
    for (const Segment& segment : round.segments) {
        sampler_.check_cancellation();
        const Round first_phase = of_surrogate.design(candidates_, 1, options_.sobol)
                                      .next_round(drawn, of_surrogate.traits());
        of_surrogate.run(first_phase, [&](const Batch& batch) { candidates.add(batch); });
        const std::size_t count = segment.end - segment.begin;
        const std::vector<std::size_t> order = descending(candidates.losses);
        const std::vector<double> chances = inclusion_probabilities(candidates, order, count);
        // The start is kept off 0 and 1, so that rounding cannot change the count.
        double credit = (static_cast<double>(mixed_key(first_phase.key, 1) >> 44) + 0.5) * 0x1p-20;
        for (const std::size_t j : order) {
            credit += chances[j];
            if (credit >= 1.0) {
                credit -= 1.0;
                std::ranges::copy(candidates.points.column(j, dimension),
                                  std::back_inserter(round.chosen_points));
                round.chosen_weights.push_back(candidates.weights[j] / chances[j] *
                                               static_cast<double>(count) /
                                               static_cast<double>(drawn));
            }
        }
        if (round.chosen_weights.size() != segment.end) {
            throw std::logic_error("a systematic sample has the wrong size.");
        }
    }
    return round;
}

} // namespace quantail
