#include <algorithm>
#include <cmath>
#include <numeric>

#include "quantail/sampling/fitting/fit.hpp"
#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {

namespace {

/// For each sample, the move along which it lies furthest, and how far.
std::pair<std::vector<std::size_t>, std::vector<double>>
furthest_moves(const AxisShiftMixture& axis_shifts, const EliteSamples& elite) {
    std::vector<double> furthest(elite.size());
    std::vector<std::size_t> owners(elite.size());
    in_chunks(elite.parallel, elite.size(), [&](std::size_t first, std::size_t count) {
        Matrix scratch;
        axis_shifts.for_each_direction(
            {elite.kernels, elite.points, elite.dimension(), first, count}, scratch,
            [&](std::size_t index, const double* places) {
                for (std::size_t j = 0; j < count; ++j) {
                    if (std::abs(places[j]) > furthest[first + j]) {
                        furthest[first + j] = std::abs(places[j]);
                        owners[first + j] = 2 * index + (places[j] < 0.0 ? 1 : 0);
                    }
                }
            });
    });
    return {std::move(owners), std::move(furthest)};
}

} // namespace

std::optional<Component> defence_along_axes(const EliteSamples& elite) {
    const std::size_t moves = 2 * elite.dimension();
    const double far =
        std::sqrt(2.0 * std::log(static_cast<double>(moves))) + tuning::beyond_the_furthest;
    const auto [owners, furthest] = furthest_moves({}, elite);
    std::vector<double> weights = elite.for_both.values;
    std::vector<double> by_move(moves);
    for (std::size_t j = 0; j < weights.size(); ++j) {
        weights[j] = furthest[j] > far ? weights[j] : 0.0;
        by_move[owners[j]] += weights[j];
    }
    const NormalisedWeights scattered(std::move(weights));
    const double share = scattered.total - std::ranges::max(by_move);
    if (share < tuning::least_scattered_share) {
        return std::nullopt;
    }
    AxisShiftMixture shifts = refit(AxisShiftMixture{}, elite, scattered);
    const auto count = static_cast<double>(moves);
    for (std::size_t k = 0; k < moves; ++k) {
        double& chance = shifts.cumulative_chances[k];
        chance =
            std::lerp(chance, static_cast<double>(k + 1) / count, tuning::even_defensive_chance);
    }
    const double scarcity = tuning::samples_to_list_a_tail * count / elite.for_both.effective_count;
    return Component{std::move(shifts), std::clamp(share * scarcity, tuning::axis_shift_share,
                                                   tuning::largest_axis_shift_share)};
}

/// Each sample counts for the move along which it lies furthest.
AxisShiftMixture refit(AxisShiftMixture axis_shifts, const EliteSamples& elite,
                       const NormalisedWeights& weights) {
    const std::size_t moves = 2 * axis_shifts.directions(elite.dimension());
    const auto [owners, furthest] = furthest_moves(axis_shifts, elite);
    const Moments moments(elite.kernels, weights, furthest);
    axis_shifts.distance = moments.mean;
    axis_shifts.stdev = std::max(std::sqrt(moments.variance), tuning::least_axis_shift_stdev);

    const auto count = static_cast<double>(moves);
    const double even =
        std::max(tuning::least_even_chance, count / (count + weights.effective_count));
    std::vector<double> chances(moves, even / count);
    for (std::size_t j = 0; j < elite.size(); ++j) {
        chances[owners[j]] += (1.0 - even) * weights.values[j];
    }
    std::partial_sum(chances.begin(), chances.end(), chances.begin());
    axis_shifts.cumulative_chances = std::move(chances);
    return axis_shifts;
}

} // namespace quantail
