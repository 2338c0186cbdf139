#include "quantail/sampling/proposal.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/support/numerics.hpp"

namespace quantail {
namespace {

void project(const Kernels& kernels, const std::vector<double>& direction, const Matrix& points,
             std::size_t first, std::size_t count, double* out) {
    std::fill_n(out, count, 0.0);
    for (std::size_t i = 0; i < direction.size(); ++i) {
        kernels.add_scaled(direction[i], points.row(i) + first, out, count);
    }
}

} // namespace

void Shift::apply(const Kernels& kernels, Matrix& points, std::size_t first, std::size_t count,
                  Matrix& scratch) const {
    if (is_identity()) {
        return;
    }
    scratch.reshape(1, count);
    double* move = scratch.row(0);
    project(kernels, direction, points, first, count, move);
    kernels.affine({spread_along - spread_across, distance}, move, move, count);
    for (std::size_t i = 0; i < points.rows(); ++i) {
        double* row = points.row(i) + first;
        const double loading = direction.empty() ? 0.0 : direction[i];
        kernels.combine({spread_across, 0.0}, row, loading, move, row, count);
    }
}

void Shift::log_ratio(const Kernels& kernels, const Matrix& points, const double* squared_norms,
                      double* out) const {
    const std::size_t count = points.columns();
    const double across = 0.5 / square(spread_across);
    const double log_volume = static_cast<double>(points.rows()) * std::log(spread_across);
    if (direction.empty()) {
        kernels.affine({0.5 - across, -log_volume}, squared_norms, out, count);
        return;
    }
    const double along = 0.5 / square(spread_along);
    const double constant = log_volume + std::log(spread_along / spread_across);
    project(kernels, direction, points, 0, count, out);
    for (std::size_t j = 0; j < count; ++j) {
        out[j] = (0.5 - across) * squared_norms[j] + across * square(out[j]) -
                 along * square(out[j] - distance) - constant;
    }
}

void Proposal::weigh(const Kernels& kernels, const Matrix& points, double* weights,
                     Matrix& scratch) const {
    const std::size_t count = points.columns();
    if (components.size() == 1 && components.front().shift.is_identity()) {
        std::fill_n(weights, count, 1.0);
        return;
    }
    scratch.reshape(2, count);
    double* squared_norms = scratch.row(0);
    double* ratio = scratch.row(1);
    std::fill_n(squared_norms, count, 0.0);
    for (std::size_t i = 0; i < points.rows(); ++i) {
        kernels.add_product(points.row(i), points.row(i), squared_norms, count);
    }
    std::fill_n(weights, count, 0.0);
    for (const auto& [shift, share] : components) {
        shift.log_ratio(kernels, points, squared_norms, ratio);
        kernels.scaled_exp(1.0, ratio, ratio, count);
        kernels.add_scaled(share, ratio, weights, count);
    }
    for (std::size_t j = 0; j < count; ++j) {
        weights[j] = 1.0 / weights[j];
    }
}

} // namespace quantail
