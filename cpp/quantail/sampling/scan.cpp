#include "quantail/sampling/scan.hpp"

#include <cmath>
#include <utility>

#include "quantail/support/numerics.hpp"

namespace quantail {

std::vector<double> Scan::direction(std::size_t index, std::size_t dimension) const {
    if (index >= dimension) {
        return (*named_directions)[index - dimension];
    }
    std::vector<double> axis(dimension);
    axis[index] = 1.0;
    return axis;
}

const double* Scan::places(std::size_t index, const Columns& points, double* buffer) const {
    if (index < points.dimension) {
        return points.row(index);
    }
    points.project((*named_directions)[index - points.dimension], buffer);
    return buffer;
}

void Scan::draw(const Draw& points, Matrix& /*scratch*/) const {
    const std::size_t choices = 2 * directions(points.dimension);
    points.kernels.normal_cdf(points.lead, points.lead, points.count);
    for (std::size_t j = 0; j < points.count; ++j) {
        const double u = points.lead[j];
        const auto place =
            cumulative_chances.empty()
                ? static_cast<std::ptrdiff_t>(u * static_cast<double>(choices))
                : std::ranges::upper_bound(cumulative_chances, u) - cumulative_chances.begin();
        const std::size_t choice = std::min(static_cast<std::size_t>(place), choices - 1);
        const double centre = choice % 2 == 0 ? distance : -distance;
        if (choice / 2 < points.dimension) {
            double& coordinate = points.row(choice / 2)[j];
            coordinate = centre + spread * coordinate;
            continue;
        }
        const std::vector<double>& unit = (*named_directions)[choice / 2 - points.dimension];
        double along = 0.0;
        for (std::size_t i = 0; i < points.dimension; ++i) {
            along += unit[i] * points.row(i)[j];
        }
        for (std::size_t i = 0; i < points.dimension; ++i) {
            points.row(i)[j] += unit[i] * (centre + (spread - 1.0) * along);
        }
    }
}

void Scan::log_ratio(const Columns& points, const double* /*squared_norms*/, double* out,
                     Matrix& scratch) const {
    const Kernels& kernels = points.kernels;
    const std::size_t count = points.count;
    const std::size_t all = directions(points.dimension);
    scratch.reshape(1, count);
    std::fill_n(out, count, 0.0);
    const double precision = 1.0 / square(spread);
    double before = 0.0;
    for (std::size_t index = 0; index < all; ++index) {
        const double* along = places(index, points, scratch.row(0));
        for (const std::size_t move : {2 * index, 2 * index + 1}) {
            const double centre = move % 2 == 0 ? distance : -distance;
            const double chance =
                cumulative_chances.empty()
                    ? 0.5 / static_cast<double>(all)
                    : cumulative_chances[move] - std::exchange(before, cumulative_chances[move]);
            // The cap keeps the sum finite, where the weight is 0 to any precision.
            const double height = chance / spread * std::exp(-0.5 * precision * square(centre));
            kernels.add_exp_quadratic(height, {0.5 * (1.0 - precision), precision * centre}, along,
                                      out, count);
        }
    }
    kernels.affine({1.0, 1e-300}, out, out, count);
    kernels.log(out, out, count);
}

} // namespace quantail
