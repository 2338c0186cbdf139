#include "quantail/sampling/shift.hpp"

#include <cmath>
#include <utility>

#include "quantail/base/numerics.hpp"

namespace quantail {

Shift Shift::to(std::vector<double> centre, double stdev) {
    Shift shift;
    if (const double distance = normalise(centre); distance > 1e-6) {
        shift.axes.push_back({std::move(centre), distance, stdev});
    }
    return shift;
}

/// Householder's QR factorisation, a column at a time.
void Shift::align(std::span<const std::vector<double>> others) {
    constexpr std::size_t most_reflections = 4;
    reflections.clear();
    if (axes.size() > most_reflections) { // it is drawn by projection
        return;
    }
    for (std::size_t k = 0; k < axes.size() + others.size() && !axes.empty(); ++k) {
        std::vector<double> column = k < axes.size() ? axes[k].direction : others[k - axes.size()];
        const std::size_t coordinate = reflections.size();
        if (coordinate == std::min(most_reflections, column.size())) {
            break;
        }
        for (const std::vector<double>& normal : reflections) {
            add_multiple(column, -2.0 * dot(normal, column), normal);
        }
        std::fill_n(column.begin(), coordinate, 0.0);
        if (normalise(column) < 0.1) {
            continue;
        }
        column[coordinate] -= 1.0;
        if (normalise(column) < 1e-7) { // in place already, and a zero vector reflects nothing
            std::ranges::fill(column, 0.0);
        }
        reflections.push_back(std::move(column));
    }
    // The axes are read back, so that the density is that of the points whatever the rounding.
    for (std::size_t k = 0; k < axes.size(); ++k) {
        std::vector<double>& direction = axes[k].direction;
        std::ranges::fill(direction, 0.0);
        direction[k] = 1.0;
        for (std::size_t r = reflections.size(); r-- > 0;) {
            add_multiple(direction, -2.0 * dot(reflections[r], direction), reflections[r]);
        }
    }
}

void Shift::draw(const Draw& points, Matrix& scratch) const {
    if (is_identity()) {
        return;
    }
    const Kernels& kernels = points.kernels;
    scratch.reshape(1, points.count);
    double* along = scratch.row(0);
    const auto move = [&](const std::vector<double>& direction, Line distance) {
        points.project(direction, along);
        kernels.affine(distance, along, along, points.count);
        for (std::size_t i = 0; i < points.dimension; ++i) {
            kernels.add_scaled(direction[i], along, points.row(i), points.count);
        }
    };
    for (std::size_t i = 0; i < points.dimension; ++i) {
        const bool is_axis = !reflections.empty() && i < axes.size();
        const Line stretch =
            is_axis ? Line{axes[i].stdev, axes[i].distance} : Line{stdev_across, 0.0};
        kernels.affine(stretch, points.row(i), points.row(i), points.count);
    }
    for (std::size_t k = reflections.size(); k-- > 0;) {
        move(reflections[k], {-2.0, 0.0});
    }
    if (reflections.empty()) {
        for (const auto& [direction, distance, stdev] : axes) {
            move(direction, {stdev / stdev_across - 1.0, distance});
        }
    }
}

void Shift::log_ratio(const Columns& points, const double* squared_norms, double* out,
                      Matrix& scratch) const {
    const double across = 0.5 / square(stdev_across);
    double log_volume = static_cast<double>(points.dimension) * std::log(stdev_across);
    for (const Axis& axis : axes) {
        log_volume += std::log(axis.stdev / stdev_across);
    }
    points.kernels.affine({0.5 - across, -log_volume}, squared_norms, out, points.count);
    scratch.reshape(1, points.count);
    double* place = scratch.row(0);
    for (const auto& [direction, distance, stdev] : axes) {
        // across t^2 - along (t - distance)^2
        const double along = 0.5 / square(stdev);
        points.project(direction, place);
        points.kernels.add_quadratic({across - along, 2.0 * along * distance},
                                     -along * square(distance), place, out, points.count);
    }
}

} // namespace quantail
