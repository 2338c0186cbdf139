#include "quantail/sampling/fitting/design_point.hpp"

#include <cmath>
#include <utility>

#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {

std::optional<Shift> shift_to_design_point(Sampler& sampler, double depth) {
    const std::size_t dimension = sampler.traits().leading;
    std::vector<double> direction(dimension);
    for (int step = 0; step < tuning::most_design_steps; ++step) {
        std::vector<double> slopes =
            sampler.evaluate(dimension + 1, [&](std::size_t j, std::size_t i) {
                return depth * direction[i] + (i == j ? tuning::difference_step : 0.0);
            });
        const double loss = slopes.back();
        slopes.pop_back();
        for (double& slope : slopes) {
            slope -= loss;
        }
        if (!std::isnormal(normalise(slopes))) {
            return std::nullopt;
        }
        std::swap(direction, slopes);
        if (dot(direction, slopes) > tuning::settled_cosine) {
            const double distance = depth + tuning::past_the_design_point;
            return Shift{{{std::move(direction), distance, tuning::design_stdev}}, 1.0, {}};
        }
    }
    return std::nullopt;
}

} // namespace quantail
