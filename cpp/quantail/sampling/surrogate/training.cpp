#include "quantail/sampling/surrogate/training.hpp"

#include <cmath>

#include "quantail/sampling/fitting/tuning.hpp"
#include "quantail/sampling/surrogate/ranks.hpp"
#include "quantail/sampling/surrogate/tuning.hpp"

namespace quantail {
namespace {

/// The points that are near enough to be fitted, and the far ones.
std::pair<Sample, Sample> near_and_far(const Kernels& kernels, const Sample& sample,
                                       const Goal& goal) {
    const std::size_t dimension = sample.points.rows();
    const auto freedom = static_cast<double>(dimension);
    const double limit = square(goal.wide_law(kernels, dimension).stdev_across) *
                         (freedom + tuning::fitted_radius_deviations * std::sqrt(2.0 * freedom));
    std::vector<double> norms(sample.size());
    Columns{kernels, sample.points, dimension, 0, sample.size()}.squared_norms(norms.data());
    std::vector<std::size_t> near;
    std::vector<std::size_t> far;
    for (std::size_t j = 0; j < sample.size(); ++j) {
        (norms[j] < limit && sample.weights[j] > 0.0 ? near : far).push_back(j);
    }
    return {sample.part(near), sample.part(far)};
}

std::size_t judged_count(const Sample& sample) {
    return std::min(std::max(sample.size() / tuning::points_per_judged, tuning::fewest_judged),
                    sample.size() / 2);
}

/// Compares the two rankings on the points that either puts near the top.
double score_error(const Kernels& kernels, const Sample& sample, const Surrogate& surrogate,
                   double depth) {
    const std::vector<std::size_t> predicted = descending(surrogate.left_out_predictions());
    const std::vector<std::size_t> actual = descending(sample.losses, predicted);
    const std::vector<double> u = normal_scores(kernels, predicted, sample.weights);
    const std::vector<double> v = normal_scores(kernels, actual, sample.weights);
    // Equal losses agree with any order, so neither a flat bulk nor a flat top shows anything.
    const auto loss_at = [&](std::size_t rank) { return sample.losses[actual[rank]]; };
    std::size_t judged = judged_count(sample);
    while (judged > 0 && loss_at(judged - 1) == loss_at(sample.size() - 1)) {
        --judged;
    }
    const auto last_of_top = std::ranges::count(sample.losses, loss_at(0)) - 1;
    if (judged < tuning::fewest_above_a_flat_bulk ||
        (last_of_top > 0 && v[actual[static_cast<std::size_t>(last_of_top)]] < depth - 1.0)) {
        return 1.0;
    }
    double squares = 0.0;
    double top = 0.0;
    for (std::size_t k = 0; k < judged; ++k) {
        squares += square(u[actual[k]] - v[actual[k]]) + square(u[predicted[k]] - v[predicted[k]]);
        top += v[actual[k]];
    }
    // Normal scores with a correlation rho differ by 2 (1 - rho) in the mean square. That is taken
    // to grow with the distance from these points to the tail.
    const auto count = static_cast<double>(judged);
    const double growth = std::max(depth / std::max(top / count, 1.0), 1.0);
    const double correlation = std::max(1.0 - growth * squares / (4.0 * count), 0.0);
    return std::min(std::hypot(std::sqrt(1.0 - square(correlation)), tuning::least_score_error),
                    1.0);
}

/// Each loss's normal score, which tames a heavy tail. Ties share their mean.
std::vector<double> scores_of_losses(const Kernels& kernels, const Sample& sample) {
    const std::vector<std::size_t> order = descending(sample.losses);
    std::vector<double> scores = normal_scores(kernels, order, sample.weights);
    for (std::size_t first = 0, last = 0; first < order.size(); first = last) {
        double sum = 0.0;
        for (; last < order.size() && sample.losses[order[last]] == sample.losses[order[first]];
             ++last) {
            sum += scores[order[last]];
        }
        for (std::size_t k = first; k < last; ++k) {
            scores[order[k]] = sum / static_cast<double>(last - first);
        }
    }
    return scores;
}

/// In units of their range, so that no square overflows.
std::vector<double> scaled_losses(const Sample& sample) {
    const auto [low, high] = std::ranges::minmax(sample.losses);
    std::vector<double> scaled = sample.losses;
    for (double& loss : scaled) {
        loss = high > low ? (loss - low) / (high - low) : 0.0;
    }
    return scaled;
}

struct RoughTail {
    double var;
    double mean_excess;
};

/// An exponential tail through the top of the sample.
RoughTail rough_tail(const Sample& sample, double level) {
    const std::vector<std::size_t> order = descending(sample.losses);
    const std::size_t count = judged_count(sample);
    const double threshold = sample.losses[order[count]];
    double mass = 0.0;
    double excess = 0.0;
    for (const std::size_t j : std::span(order).first(count)) {
        mass += sample.weights[j];
        excess += sample.weights[j] * (sample.losses[j] - threshold);
    }
    const double chance = mass / std::reduce(sample.weights.begin(), sample.weights.end());
    return {threshold + excess / mass * std::log(chance / (1.0 - level)), excess / mass};
}

/// Looks among the far points that the surrogate puts below VaR.
void check_far_points(Trained& trained, const Sample& near, const Sample& far,
                      const RoughTail& tail) {
    std::vector<double> predictions(far.size());
    Workspace workspace;
    trained.surrogate.evaluate(far.points, predictions.data(), workspace);
    // A prediction stands for the loss of the same rank.
    std::vector<double> ranked_predictions = trained.surrogate.left_out_predictions();
    std::vector<double> ranked_losses = near.losses;
    std::ranges::sort(ranked_predictions);
    std::ranges::sort(ranked_losses);
    std::vector<std::pair<double, double>> residuals; // and their losses
    for (std::size_t j = 0; j < far.size(); ++j) {
        const auto rank =
            static_cast<std::size_t>(std::ranges::lower_bound(ranked_predictions, predictions[j]) -
                                     ranked_predictions.begin());
        if (rank < near.size() && ranked_losses[rank] <= tail.var - tail.mean_excess) {
            residuals.emplace_back(far.losses[j] - ranked_losses[rank], far.losses[j]);
            trained.is_contradicted = trained.is_contradicted || far.losses[j] > tail.var;
        }
    }
    if (residuals.empty()) {
        return;
    }
    std::ranges::sort(residuals);
    const double lower = residuals[(residuals.size() - 1) / 4].first;
    const double upper = residuals[3 * (residuals.size() - 1) / 4].first;
    for (const auto& [residual, loss] : residuals) {
        if (loss > tail.var + tuning::unexplained_mean_excesses * tail.mean_excess) {
            trained.misses_a_tail = true;
            if (residual > upper + tuning::unexplained_ranges * (upper - lower)) {
                trained.unexplained_loss = loss;
            }
        }
    }
}

} // namespace

Trained train(const Kernels& kernels, const Sample& sample, const Goal& goal) {
    const std::pair<Sample, Sample> parts = near_and_far(kernels, sample, goal);
    const Sample& near = parts.first;
    const auto fitted_to = [&](const std::vector<double>& responses) {
        Trained fit{Surrogate(kernels, near.points, responses)};
        fit.error = score_error(kernels, near, fit.surrogate, goal.depth(kernels));
        return fit;
    };
    Trained trained = fitted_to(scaled_losses(near));
    if (Trained other = fitted_to(scores_of_losses(kernels, near)); other.error < trained.error) {
        trained = std::move(other);
    }
    const RoughTail tail = rough_tail(near, std::ranges::max(goal.levels));
    check_far_points(trained, near, parts.second, tail);
    if (goal.has_tolerance()) {
        trained.evaluations_needed =
            tuning::two_phase_second_moment *
            square(tuning::projected_deviations * tail.mean_excess / goal.tolerance(tail.var));
    }
    return trained;
}

} // namespace quantail
