#include "quantail/sampling/fitting/probe.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/sampling/fitting/tuning.hpp"
#include "quantail/sampling/sample.hpp"

namespace quantail {

std::size_t probe_cost(std::size_t dimension) { return dimension + 1 + tuning::walk_steps; }

Probed probe(Sampler& sampler, std::span<const double> point, double threshold, Slope slope) {
    const std::size_t dimension = point.size();
    // Steps go towards the origin, where every loss is defined.
    const auto step = [&](std::size_t i) {
        const double length = slope == Slope::secant ? std::abs(point[i]) : 0.0;
        return std::copysign(std::max(length, tuning::difference_step), -point[i]);
    };
    const std::vector<double> near =
        sampler.evaluate(dimension + 1, [&](std::size_t j, std::size_t i) {
            return point[i] + (i == j ? step(i) : 0.0);
        });
    std::vector<double> direction(dimension);
    double steepest = 0.0;
    for (std::size_t i = 0; i < dimension; ++i) {
        // A jump is the same however far past its edge the point lies, so only the step's sign
        // counts.
        direction[i] =
            (near[i] - near.back()) * std::copysign(1.0 / tuning::difference_step, step(i));
        steepest = std::max(steepest, std::abs(direction[i]));
    }
    if (!(steepest > tuning::least_relative_slope * std::abs(near.back()) && steepest < infinity)) {
        return {};
    }
    const double rise = dot(direction, point);
    std::ranges::transform(direction, direction.begin(),
                           [steepest](double x) { return x / steepest; });
    normalise(direction);

    const auto distance = [](std::size_t j) {
        return tuning::walk_stride * static_cast<double>(j + 1);
    };
    const std::vector<double> walk =
        sampler.evaluate(tuning::walk_steps,
                         [&](std::size_t j, std::size_t i) { return distance(j) * direction[i]; });
    const auto crossing = std::ranges::find_if(walk, [&](double loss) { return loss > threshold; });
    Probed probed{std::nullopt, rise < tuning::least_smooth_rise * (near.back() - walk.front())};
    if (crossing != walk.end()) {
        const double length = distance(static_cast<std::size_t>(crossing - walk.begin()));
        probed.shift = Shift{{{std::move(direction), length, 1.0}}, 1.0, {}};
    }
    return probed;
}

namespace {

/// The last steps set the direction, and so need points in proportion to the dimension.
std::size_t points_in_step(std::size_t step, std::size_t dimension) {
    return step + tuning::long_relaxation_steps < tuning::relaxation_steps
               ? tuning::short_relaxation_step
               : std::max(tuning::short_relaxation_step,
                          tuning::relaxation_per_dimension * dimension);
}

} // namespace

std::size_t relaxation_cost(std::size_t dimension) {
    std::size_t cost = 0;
    for (std::size_t step = 0; step < tuning::relaxation_steps; ++step) {
        cost += points_in_step(step, dimension);
    }
    return cost;
}

Shift relax(Sampler& sampler, std::vector<double> point, double threshold) {
    double pull = tuning::first_pull; // the part of the way to the origin
    for (std::size_t step = 0; step < tuning::relaxation_steps; ++step) {
        std::vector<double> centre = point;
        add_multiple(centre, -pull, point);
        Sample drawn(point.size(), points_in_step(step, point.size()));
        Design design = sampler.design({{{Shift::to(std::move(centre), 1.0), 1.0}}}, 1, false);
        sampler.run(design.next_round(drawn.size(), sampler.traits()),
                    [&](const Batch& batch) { drawn.add(batch); });
        std::vector<double> passed(drawn.size());
        std::ranges::transform(drawn.losses, passed.begin(),
                               [threshold](double loss) { return loss > threshold ? 1.0 : 0.0; });
        const double count = std::reduce(passed.begin(), passed.end());
        if (count >= tuning::fewest_to_move) {
            for (std::size_t i = 0; i < point.size(); ++i) {
                point[i] = dot(passed, {drawn.points.row(i), drawn.size()}) / count;
            }
        }
        const double rate = count / static_cast<double>(drawn.size());
        pull = std::min(pull * std::clamp(std::sqrt(rate / tuning::passing_rate), 0.5, 1.5),
                        tuning::largest_pull);
    }
    return Shift::to(std::move(point), 1.0);
}

bool explains(const Shift& shift, std::span<const double> point) {
    return !shift.axes.empty() && std::ranges::all_of(shift.axes, [&](const Axis& axis) {
        const double place = dot(axis.direction, point) * std::copysign(1.0, axis.distance);
        return place >
               std::max(std::abs(axis.distance) - tuning::covered_margin, tuning::bulk_radius);
    });
}

} // namespace quantail
