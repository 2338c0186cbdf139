#include <algorithm>
#include <cmath>

#include "quantail/sampling/fitting/fit.hpp"
#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {
namespace {

double blend(double old_stdev, double variance, double trust, double least) {
    return std::sqrt(std::max(std::lerp(square(old_stdev), variance, trust), square(least)));
}

std::vector<double> weighted(std::vector<double> values, const NormalisedWeights& normalised) {
    std::ranges::transform(values, normalised.values, values.begin(), std::multiplies{});
    return values;
}

/// One term of a weighted regression.
class Regressor {
public:
    Regressor(const Kernels& kernels, std::vector<double> values, const NormalisedWeights& weights)
        : kernels_(kernels), values_(std::move(values)), weighted_(weighted(values_, weights)),
          squares_(kernels.dot(weighted_.data(), values_.data(), values_.size())) {}

    /// Removes from `target` its regression on this, and returns the coefficient.
    double remove_from(std::vector<double>& target) const {
        const double cross = kernels_.dot(weighted_.data(), target.data(), target.size());
        const double coefficient = squares_ > 1e-24 ? cross / squares_ : 0.0;
        kernels_.add_scaled(-coefficient, values_.data(), target.data(), target.size());
        return coefficient;
    }

private:
    const Kernels& kernels_;
    std::vector<double> values_;
    std::vector<double> weighted_;
    double squares_;
};

/// A shift to `centre`. It keeps the direction of each old axis but the last.
Shift recentred(const Shift& old, std::vector<double> centre) {
    Shift next{{}, old.stdev_across, {}};
    for (std::size_t k = 0; k + 1 < old.axes.size(); ++k) {
        Axis& axis = next.axes.emplace_back(old.axes[k]);
        axis.distance = dot(axis.direction, centre);
        add_multiple(centre, -axis.distance, axis.direction);
    }
    const double stdev = old.axes.empty() ? old.stdev_across : old.axes.back().stdev;
    std::ranges::move(Shift::to(std::move(centre), stdev).axes, std::back_inserter(next.axes));
    return next;
}

} // namespace

Shift refit_profile(Shift shift, const EliteSamples& elite, const NormalisedWeights& normalised,
                    double least_stdev, const SamplerOptions& options) {
    const double trust = options.scales ? normalised.trust() : 0.0;
    double across = elite.mean_squared_norm(normalised);
    for (Axis& axis : shift.axes) {
        const Moments along(elite.kernels, normalised, elite.project(axis.direction));
        axis.distance = along.mean;
        axis.stdev = blend(axis.stdev, along.variance, trust, least_stdev);
        across -= along.variance + square(along.mean);
        least_stdev = tuning::least_stdev_across; // for every axis but the first
    }
    if (elite.dimension() > shift.axes.size()) {
        across /= static_cast<double>(elite.dimension() - shift.axes.size());
        const double least = shift.axes.empty() ? 1.0 : tuning::least_stdev_across;
        shift.stdev_across = blend(shift.stdev_across, across, trust, least);
    }
    return shift;
}

Shift refit(const Shift& old, const EliteSamples& elite, const NormalisedWeights& normalised,
            double least_stdev, const SamplerOptions& options) {
    const std::vector<double> mean = elite.combine(normalised.values);
    const double variance = elite.mean_squared_norm(normalised) - dot(mean, mean);
    // The move along the old axes is taken whole. The turn away from them is shrunk.
    std::vector<double> turn = mean;
    for (const Axis& axis : old.axes) {
        add_multiple(turn, -dot(axis.direction, mean), axis.direction);
    }
    const double noise =
        std::max(variance, static_cast<double>(elite.dimension())) / normalised.effective_count;
    std::vector<double> centre = mean;
    add_multiple(centre, (options.shifts ? signal_share(turn, noise) : 0.0) - 1.0, turn);
    return refit_profile(recentred(old, std::move(centre)), elite, normalised, least_stdev,
                         options);
}

/// Steepest descent on the residuals of score = a + b t + c t^2, where t is the place along the
/// direction. Across it the points are nearly uncorrelated, so a few steps are enough.
void regress_direction(Shift& shift, const EliteSamples& elite,
                       const NormalisedWeights& normalised) {
    const auto dimension = static_cast<double>(elite.dimension());
    const double freedom = normalised.effective_count - dimension - tuning::regression_terms;
    if (shift.axes.empty() || elite.dimension() == 1 ||
        freedom < tuning::freedom_per_dimension * dimension + tuning::least_freedom) {
        return;
    }
    const double total = Moments(elite.kernels, normalised, elite.scores).variance;
    std::vector<double> direction = shift.axes.front().direction;
    double unexplained = total;
    const Regressor constant(elite.kernels, std::vector(elite.size(), 1.0), normalised);
    for (int pass = 0; pass < tuning::most_regression_passes; ++pass) {
        std::vector<double> along = elite.project(direction);
        constant.remove_from(along);
        std::vector<double> squares(along.size());
        std::ranges::transform(along, squares.begin(), square);
        const Regressor linear(elite.kernels, std::move(along), normalised);
        constant.remove_from(squares);
        linear.remove_from(squares);
        const Regressor quadratic(elite.kernels, std::move(squares), normalised);
        const auto detrend = [&](std::vector<double>& values) {
            constant.remove_from(values);
            const double slope = linear.remove_from(values);
            quadratic.remove_from(values);
            return slope;
        };
        std::vector<double> residuals = elite.scores;
        const double slope = detrend(residuals);
        std::vector<double> turn = elite.combine(weighted(residuals, normalised));
        std::vector<double> places = elite.project(turn);
        const double leak = detrend(places);
        const double step =
            Regressor(elite.kernels, std::move(places), normalised).remove_from(residuals);
        if (slope <= 0.0) {
            return;
        }
        std::ranges::transform(direction, direction.begin(),
                               [&](double x) { return (slope - step * leak) * x; });
        add_multiple(direction, step, turn);
        normalise(direction);
        const double before =
            std::exchange(unexplained, Moments(elite.kernels, normalised, residuals).variance);
        if (unexplained > tuning::least_regression_progress * before) {
            break;
        }
    }
    if (!(unexplained * normalised.effective_count / freedom < tuning::most_unexplained * total)) {
        return;
    }
    std::vector<double> rest = elite.combine(normalised.values);
    const double distance = dot(direction, rest);
    add_multiple(rest, -distance, direction);
    shift.axes = {{std::move(direction), distance, shift.axes.front().stdev}};
    // A barrier bounds the tail without moving the loss inside it. It takes a second axis.
    if (dot(rest, rest) > (tuning::second_axis_noise * dimension + tuning::second_axis_count) /
                                  normalised.effective_count +
                              tuning::second_axis_margin) {
        shift.axes.push_back(Shift::to(std::move(rest), 1.0).axes.front());
    }
}

std::optional<std::pair<Shift, Shift>> split(const Shift& shift, const EliteSamples& elite,
                                             const NormalisedWeights& normalised) {
    const auto dimension = static_cast<double>(elite.dimension());
    if (normalised.effective_count < tuning::fewest_to_split + dimension) {
        return std::nullopt;
    }
    // Power iteration for the widest axis, from the sample that adds most to the variance.
    const std::vector<double> mean = elite.combine(normalised.values);
    std::vector<double> distances = elite.squared_norms;
    add_multiple(distances, -2.0, elite.project(mean));
    std::ranges::transform(distances, distances.begin(),
                           [&, offset = dot(mean, mean)](double x) { return x + offset; });
    distances = weighted(std::move(distances), normalised);
    std::vector<double> axis = elite.point(
        static_cast<std::size_t>(std::ranges::max_element(distances) - distances.begin()));
    add_multiple(axis, -1.0, mean);
    double variance = normalise(axis);
    for (int pass = 0; pass < tuning::power_iterations && variance > 0.0; ++pass) {
        std::vector<double> places = elite.project(axis);
        elite.kernels.affine({1.0, -dot(axis, mean)}, places.data(), places.data(), places.size());
        axis = elite.combine(weighted(std::move(places), normalised));
        variance = normalise(axis);
    }
    // The largest eigenvalue that noise alone would give (Marchenko and Pastur), and a margin.
    const double by_chance = square(1.0 + std::sqrt(dimension / normalised.effective_count));
    if (variance < by_chance + tuning::split_margin) {
        return std::nullopt;
    }
    const auto half = [&](double side) {
        std::vector<double> centre = mean;
        add_multiple(centre, side * std::sqrt(variance - tuning::variance_of_a_half), axis);
        Shift part = recentred(shift, std::move(centre));
        part.stdev_across = std::min(part.stdev_across, 1.0);
        for (Axis& own : part.axes) {
            own.stdev = std::min(own.stdev, 1.0);
        }
        return part;
    };
    return std::pair(half(1.0), half(-1.0));
}

} // namespace quantail
