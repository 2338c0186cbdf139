#include "quantail/sampling/fitting/search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace quantail {
namespace {

bool is_same(const Shift& known, const Shift& probed) {
    return !known.axes.empty() &&
           std::abs(known.axes[0].distance - probed.axes[0].distance) < tuning::same_distance &&
           dot(known.axes[0].direction, probed.axes[0].direction) > tuning::same_cosine;
}

} // namespace

SearchPoints::SearchPoints(const Stage& stage, std::size_t count)
    : losses_(stage.losses.begin(), stage.losses.begin() + static_cast<std::ptrdiff_t>(count)) {
    points_.reshape(stage.points.rows(), count);
    for (std::size_t i = 0; i < points_.rows(); ++i) {
        std::copy_n(stage.points.row(i), count, points_.row(i));
    }
}

std::vector<Shift> SearchPoints::find_tails(Sampler& sampler, std::vector<Shift> known,
                                            const Probing& probing) const {
    const bool is_secant = probing.slope == Slope::secant;
    std::vector<std::size_t> order(losses_.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    if (is_secant) {
        std::ranges::stable_sort(order, std::ranges::greater{},
                                 [&](std::size_t j) { return losses_[j]; });
    }
    const std::uint64_t allowance = sampler.evaluations() + probing.most_evaluations;
    int failures_left = is_secant ? tuning::most_failed_secants : tuning::most_failed_probes;
    std::vector<Shift> found;
    for (const std::size_t j : order) {
        if (failures_left == 0 || found.size() >= probing.most_found ||
            sampler.evaluations() + probe_cost(points_.rows()) > allowance) {
            break;
        }
        const std::vector<double> point = points_.column(j, points_.rows());
        if (losses_[j] <= probing.least_loss || std::ranges::any_of(known, [&](const Shift& shift) {
                return explains(shift, point);
            })) {
            continue;
        }
        const std::optional<Shift> shift = probe(sampler, point, probing.threshold, probing.slope);
        if (!shift || std::ranges::any_of(
                          known, [&](const Shift& other) { return is_same(other, *shift); })) {
            --failures_left;
            continue;
        }
        known.push_back(*shift);
        found.push_back(*shift);
    }
    return found;
}

} // namespace quantail
