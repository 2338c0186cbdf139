#include <algorithm>
#include <cmath>

#include "quantail/sampling/fitting/fit.hpp"
#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {
namespace {

void remove_axes(std::vector<double>& vector, const Shift& shift) {
    for (const Axis& axis : shift.axes) {
        add_multiple(vector, -dot(axis.direction, vector), axis.direction);
    }
}

} // namespace

/// Each axis comes from power iteration on the samples' second moments, across the axes before it.
Shift fit_principal_axes(const EliteSamples& elite) {
    const NormalisedWeights& weights = elite.for_both;
    const auto dimension = static_cast<double>(elite.dimension());
    const double by_chance = square(1.0 + std::sqrt(dimension / weights.effective_count));
    Shift shift;
    const auto add_axis = [&](std::vector<double> direction) {
        const Moments along(elite.kernels, weights, elite.project(direction));
        shift.axes.push_back(
            {std::move(direction), along.mean, std::max(std::sqrt(along.variance), 1.0)});
    };
    for (std::size_t k = 0; k < std::min(tuning::most_principal_axes, elite.size()); ++k) {
        std::vector<double> direction = elite.point(k);
        double moment = 0.0;
        for (int pass = 0; pass < tuning::power_iterations; ++pass) {
            std::vector<double> places = elite.project(direction);
            std::ranges::transform(places, weights.values, places.begin(), std::multiplies{});
            direction = elite.combine(places);
            remove_axes(direction, shift);
            moment = normalise(direction);
        }
        if (moment < by_chance) {
            break;
        }
        add_axis(std::move(direction));
    }
    std::vector<double> mean = elite.combine(weights.values);
    remove_axes(mean, shift);
    if (square(normalise(mean)) > tuning::second_axis_noise * dimension / weights.effective_count) {
        add_axis(std::move(mean));
    }
    return shift;
}

} // namespace quantail
