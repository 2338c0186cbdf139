#include "quantail/estimator/shift_learner.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "quantail/support/numerics.hpp"

namespace quantail {
namespace {

// Below 1 / sqrt(2), a component's own weights would have infinite variance.
constexpr double least_spread_along = 0.8;

/// The points where F is positive, with shares that sum to 1.
struct Hits {
    std::vector<std::size_t> indices;
    std::vector<double> shares;
    double effective_count = 0.0;

    void normalise() {
        const double total = std::reduce(shares.begin(), shares.end());
        for (double& share : shares) {
            share /= total;
        }
        effective_count = 1.0 / dot(shares, shares);
    }
};

std::optional<Hits> find_hits(const Sample& sample, Integrand integrand, double threshold,
                              bool squared) {
    Hits hits;
    for (std::size_t i = 0; i < sample.size(); ++i) {
        const double excess = sample.losses()[i] - threshold;
        const bool is_hit = integrand == Integrand::at_or_above ? excess >= 0.0 : excess > 0.0;
        const double h = sample.weights()[i] * (integrand == Integrand::excess ? excess : 1.0);
        if (is_hit && h > 0.0) {
            hits.indices.push_back(i);
            hits.shares.push_back(h);
        }
    }
    if (hits.indices.size() < ShiftLearner::fewest_hits) {
        return std::nullopt;
    }
    hits.normalise();
    if (squared) {
        std::ranges::transform(hits.shares, hits.shares.begin(), square);
        hits.normalise();
    }
    // Flatten the shares until no handful of points decides the fit.
    const double enough = std::min(static_cast<double>(hits.indices.size()) / 2.0, 24.0);
    for (int pass = 0; pass < 40 && hits.effective_count < enough; ++pass) {
        for (double& share : hits.shares) {
            share = std::pow(share, 0.75);
        }
        hits.normalise();
    }
    return hits;
}

/// The hits' mean, and their total variance about it.
std::pair<std::vector<double>, double> moments(const Sample& sample, const Hits& hits) {
    std::vector<double> mean(sample.dimension());
    std::vector<double> squares(sample.dimension());
    for (std::size_t k = 0; k < hits.indices.size(); ++k) {
        const auto point = sample.point(hits.indices[k]);
        const double share = hits.shares[k];
        for (std::size_t i = 0; i < point.size(); ++i) {
            mean[i] += share * point[i];
            squares[i] += share * square(point[i]);
        }
    }
    const double variance = std::reduce(squares.begin(), squares.end()) - dot(mean, mean);
    return {std::move(mean), std::max(variance, 0.0)};
}

double variance_along(const Sample& sample, const Hits& hits, const std::vector<double>& direction,
                      double centre) {
    double variance = 0.0;
    for (std::size_t k = 0; k < hits.indices.size(); ++k) {
        const auto point = sample.point(hits.indices[k]);
        const double place =
            std::transform_reduce(direction.begin(), direction.end(), point.begin(), 0.0);
        variance += hits.shares[k] * square(place - centre);
    }
    return variance;
}

/// Moves `step` of the way to the hits' mean and spreads. In many dimensions most of a turn away
/// from the old direction is noise, so a turn is shrunk (James and Stein) by `turn_step` times the
/// share of it that is signal.
Shift moved(const Shift& old, const Sample& sample, const Hits& hits, double step,
            double turn_step) {
    const auto [mean, variance] = moments(sample, hits);
    const auto dimension = static_cast<double>(sample.dimension());
    const double unbiased = hits.effective_count / std::max(hits.effective_count - 1.0, 1.0);

    const double mean_along = dot(old.direction, mean);
    std::vector<double> centre = mean;
    for (std::size_t i = 0; i < old.direction.size(); ++i) {
        centre[i] -= mean_along * old.direction[i];
    }
    const double turn = dot(centre, centre);
    const double noise = variance * unbiased / hits.effective_count;
    const double signal = turn > noise ? 1.0 - noise / turn : 0.0;
    for (double& coordinate : centre) {
        coordinate *= std::min(step, turn_step * signal);
    }
    for (std::size_t i = 0; i < old.direction.size(); ++i) {
        centre[i] += std::lerp(old.distance, mean_along, step) * old.direction[i];
    }

    const auto blend = [step](double old_spread, double new_variance, double least) {
        return std::sqrt(
            std::max(std::lerp(square(old_spread), new_variance, step), square(least)));
    };
    Shift next;
    const double distance = std::sqrt(dot(centre, centre));
    if (distance < 1e-6) {
        next.spread_across =
            blend(old.spread_across, (variance + dot(mean, mean)) / dimension, 1.0);
        return next;
    }
    for (double& coordinate : centre) {
        coordinate /= distance;
    }
    next.direction = std::move(centre);
    next.distance = distance;
    const double along = variance_along(sample, hits, next.direction, dot(next.direction, mean));
    const double old_along = old.direction.empty() ? old.spread_across : old.spread_along;
    next.spread_along = blend(old_along, along * unbiased, least_spread_along);
    if (sample.dimension() > 1) {
        const double across = (variance - along) * unbiased / (dimension - 1.0);
        next.spread_across = blend(old.spread_across, across, 1.0);
    }
    return next;
}

} // namespace

void ShiftLearner::jump(const Sample& sample, Integrand integrand, double threshold) {
    if (const auto hits = find_hits(sample, integrand, threshold, false)) {
        shift_ = moved(shift_, sample, *hits, 1.0, 1.0);
        evidence_ = hits->effective_count;
    }
}

void ShiftLearner::descend(const Sample& sample, Integrand integrand, double threshold) {
    if (const auto hits = find_hits(sample, integrand, threshold, true)) {
        // Across the shift, the Hessian of log Q is 2, so Newton's step is a half.
        constexpr double newton = 0.5;
        evidence_ += hits->effective_count;
        const double step = std::min(newton, hits->effective_count / evidence_);
        shift_ = moved(shift_, sample, *hits, step, newton);
    }
}

} // namespace quantail
