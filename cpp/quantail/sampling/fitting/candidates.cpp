#include "quantail/sampling/fitting/candidates.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {

Shift shift_towards(std::vector<double> point, const AxisShiftMixture& axis_shifts) {
    const std::size_t dimension = point.size();
    std::size_t best = 0;
    double farthest = 0.0;
    for (std::size_t index = 0; index < axis_shifts.directions(dimension); ++index) {
        const double place = index < dimension
                                 ? point[index]
                                 : dot((*axis_shifts.named_directions)[index - dimension], point);
        if (std::abs(place) > std::abs(farthest)) {
            best = index;
            farthest = place;
        }
    }
    const auto others = static_cast<double>(dimension - 1);
    const double rest = dot(point, point) - square(farthest);
    const bool is_explained = std::abs(farthest) > tuning::far_along &&
                              rest < others + tuning::rest_deviations * std::sqrt(2.0 * others);
    if (is_explained) {
        return {
            {{axis_shifts.direction(best, dimension), farthest, tuning::candidate_stdev}}, 1.0, {}};
    }
    return dimension <= tuning::few_dimensions
               ? Shift::to(std::move(point), tuning::candidate_stdev)
               : Shift{};
}

std::vector<Shift> cover_outliers(const Proposal& proposal, const EliteSamples& elite,
                                  const AxisShiftMixture& axis_shifts, std::size_t most) {
    Matrix scratch;
    std::vector<double> ratios(elite.size());
    std::vector<double> added(elite.size());
    std::vector<double> terms = elite.moment_terms;
    elite.find_ratios(proposal, ratios);
    std::vector<Shift> found;
    for (std::size_t tries = 0; tries < tuning::tries_per_candidate * most && found.size() < most;
         ++tries) {
        std::size_t worst = 0;
        for (std::size_t j = 1; j < terms.size(); ++j) {
            worst = terms[j] / ratios[j] > terms[worst] / ratios[worst] ? j : worst;
        }
        if (!(terms[worst] / ratios[worst] > tuning::outlier_moment)) {
            break;
        }
        terms[worst] = 0.0;
        Shift shift = shift_towards(elite.point(worst), axis_shifts);
        shift.log_ratio(elite.columns(), elite.squared_norms.data(), added.data(), scratch);
        elite.kernels.scaled_exp(tuning::trial_share, added.data(), added.data(), added.size());
        if (!shift.is_identity() && added[worst] > tuning::least_density_gain * ratios[worst]) {
            add_multiple(ratios, 1.0, added);
            found.push_back(std::move(shift));
        }
    }
    return found;
}

std::vector<Shift> shifts_to_largest_losses(const Stage& stage, std::size_t first, std::size_t last,
                                            double stdev) {
    const std::size_t dimension = stage.points.rows();
    std::vector<std::size_t> order(last - first);
    std::iota(order.begin(), order.end(), first);
    std::ranges::stable_sort(order, std::ranges::greater{},
                             [&](std::size_t j) { return stage.losses[j]; });
    std::vector<Shift> found;
    for (const std::size_t wanted :
         {order.size() / tuning::far_search_part, order.size() / tuning::near_search_part}) {
        std::vector<double> sum(dimension);
        std::size_t count = 0;
        // Ties with the bulk are the flat part of a loss, and show nothing.
        for (; count < wanted && stage.losses[order[count]] > stage.losses[order[order.size() / 2]];
             ++count) {
            add_multiple(sum, 1.0, stage.points.column(order[count], dimension));
        }
        const double noise = square(stdev) * static_cast<double>(count * dimension);
        const double signal = dot(sum, sum) - noise;
        if (count >= 2 && signal > tuning::least_signal * noise) {
            const double distance = signal / normalise(sum) / static_cast<double>(count);
            found.push_back({{{std::move(sum), std::min(distance, tuning::furthest_search_shift),
                               tuning::search_shift_stdev}},
                             1.0,
                             {}});
        }
    }
    return found;
}

} // namespace quantail
