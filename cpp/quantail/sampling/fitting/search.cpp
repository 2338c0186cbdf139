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

/// How far a point lies past the centre of the shift that best accounts for it.
double nearness(const std::vector<Shift>& known, std::span<const double> point) {
    double best = -infinity;
    for (const Shift& shift : known) {
        if (!shift.axes.empty()) {
            const Axis& axis = shift.axes.front();
            best = std::max(best, (dot(axis.direction, point) - axis.distance) *
                                      std::copysign(1.0, axis.distance));
        }
    }
    return best;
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
                                            const Probing& probing) {
    std::vector<double> keys(losses_.size());
    for (std::size_t j = 0; j < keys.size(); ++j) {
        keys[j] =
            probing.far_loss ? -losses_[j] : nearness(known, points_.column(j, points_.rows()));
    }
    std::vector<std::size_t> order(losses_.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::ranges::stable_sort(order, {}, [&](std::size_t j) { return keys[j]; });
    const auto spent = [&] { return sampler.evaluations() - spent_on_jumps_; };
    const std::uint64_t allowance = spent() + probing.budget / tuning::probings_in_budget;
    int failures_left =
        probing.far_loss ? tuning::most_failed_far_probes : tuning::most_failed_probes;
    std::vector<Shift> found;
    for (const std::size_t j : order) {
        if (failures_left == 0 || found.size() >= probing.most_found ||
            spent() + probe_cost(points_.rows()) > allowance) {
            break;
        }
        const std::vector<double> point = points_.column(j, points_.rows());
        const auto explains_point = [&](const Shift& shift) { return explains(shift, point); };
        if (losses_[j] <= probing.far_loss.value_or(probing.threshold) ||
            std::ranges::any_of(known, explains_point)) {
            continue;
        }
        const Probed probed = probe(sampler, point, probing.threshold, Slope::tangent);
        std::optional<Shift> shift = probed.shift;
        const bool is_jump = probed.is_jump &&
                             (probing.far_loss || !(shift && explains_point(*shift))) &&
                             failed_jumps_ < tuning::most_failed_jumps;
        if (is_jump) {
            const std::uint64_t before = sampler.evaluations();
            shift = follow_jump(sampler, j, probing, shift.has_value());
            spent_on_jumps_ += sampler.evaluations() - before;
        }
        const bool is_remote =
            shift && !probing.far_loss && !is_jump &&
            shift->axes[0].distance > probing.depth + tuning::remote_beyond_the_level;
        if (!shift || is_remote || std::ranges::any_of(known, [&](const Shift& other) {
                return is_same(other, *shift);
            })) {
            --failures_left;
            failed_jumps_ += is_jump ? 1 : 0;
            continue;
        }
        known.push_back(*shift);
        found.push_back(*shift);
    }
    return found;
}

/// Secants are cheap, and exact for a jump on a few factors. Relaxing finds any other.
std::optional<Shift> SearchPoints::follow_jump(Sampler& sampler, std::size_t place,
                                               const Probing& probing, bool has_slope) {
    const std::size_t dimension = points_.rows();
    std::vector<double> point = points_.column(place, dimension);
    const auto is_near = [&](const Shift& shift, double margin) {
        return !shift.axes.empty() && shift.axes.front().distance < probing.depth + margin;
    };
    const std::uint64_t allowance = probing.budget / tuning::relaxations_in_budget;
    std::optional<Shift> shift = spent_on_jumps_ + probe_cost(dimension) <= allowance
                                     ? probe(sampler, point, probing.threshold, Slope::secant).shift
                                     : std::nullopt;
    if (shift && !explains(*shift, point)) {
        shift.reset();
    }
    if (shift && is_near(*shift, tuning::furthest_secant_shift)) {
        return shift;
    }
    if (spent_on_jumps_ + probe_cost(dimension) + relaxation_cost(dimension) <= allowance) {
        // At the threshold itself, it would drift into a likelier tail that is known already.
        const Shift relaxed =
            relax(sampler, std::move(point), std::midpoint(probing.threshold, losses_[place]));
        const double reach = tuning::walk_stride * static_cast<double>(tuning::walk_steps);
        return is_near(relaxed, reach - probing.depth) ? relaxed : shift;
    }
    if (!shift && has_slope) {
        unexplained_loss_ = std::max(unexplained_loss_.value_or(-infinity), losses_[place]);
    }
    return shift;
}

} // namespace quantail
