#include "quantail/sampling/surrogate/least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "quantail/base/numerics.hpp"

namespace quantail {

LeastSquares::LeastSquares(const Kernels& kernels, Column responses)
    : kernels_(kernels), residuals_(std::move(responses)), leverages_(residuals_.size()) {}

bool LeastSquares::add(Column column) {
    const std::size_t count = column.size();
    const double before = std::sqrt(kernels_.dot(column.data(), column.data(), count));
    std::vector<double> parts;
    parts.reserve(size() + 1);
    for (const Column& unit : basis_) {
        parts.push_back(kernels_.dot(unit.data(), column.data(), count));
        kernels_.add_scaled(-parts.back(), unit.data(), column.data(), count);
    }
    parts.push_back(normalise(column));
    if (!(parts.back() > 1e-6 * before)) {
        return false;
    }
    projections_.push_back(dot(column, residuals_));
    move_along(column, projections_.back(), 1.0);
    basis_.push_back(std::move(column));
    triangle_.push_back(std::move(parts));
    return true;
}

void LeastSquares::truncate(std::size_t size) {
    while (basis_.size() > size) {
        move_along(basis_.back(), projections_.back(), -1.0);
        basis_.pop_back();
        triangle_.pop_back();
        projections_.pop_back();
    }
}

void LeastSquares::move_along(const Column& unit, double length, double sign) {
    for (std::size_t j = 0; j < unit.size(); ++j) {
        residuals_[j] -= sign * length * unit[j];
        leverages_[j] += sign * square(unit[j]);
    }
}

void LeastSquares::orthogonalise(Column& column, std::size_t first) const {
    for (const Column& unit : std::span(basis_).subspan(first)) {
        kernels_.add_scaled(-kernels_.dot(unit.data(), column.data(), unit.size()), unit.data(),
                            column.data(), unit.size());
    }
}

LeastSquares::Column LeastSquares::left_out_residuals() const {
    Column left_out(residuals_.size());
    std::ranges::transform(
        residuals_, leverages_, left_out.begin(),
        [](double residual, double leverage) { return residual / std::max(1.0 - leverage, 1e-6); });
    return left_out;
}

double LeastSquares::press() const {
    const Column left_out = left_out_residuals();
    return dot(left_out, left_out);
}

std::vector<double> LeastSquares::coefficients() const {
    std::vector<double> solution = projections_;
    for (std::size_t k = size(); k-- > 0;) {
        solution[k] /= triangle_[k][k];
        add_multiple(solution, -solution[k], std::span(triangle_[k]).first(k));
    }
    return solution;
}

} // namespace quantail
