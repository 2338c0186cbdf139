#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "quantail/base/numerics.hpp"
#include "quantail/sampling/shift.hpp"

namespace quantail {

/// What a run is for. A tolerance of zero is off.
struct Goal {
    std::vector<double> levels;
    std::uint64_t budget = 0; // of the whole run
    double rel_tol = 0.0;
    double abs_tol = 0.0;

    [[nodiscard]] bool has_tolerance() const { return rel_tol > 0.0 || abs_tol > 0.0; }
    /// The normal quantile of the highest level.
    [[nodiscard]] double depth(const Kernels& kernels) const {
        double level = std::ranges::max(levels);
        kernels.inverse_normal_cdf(&level, &level, 1);
        return level;
    }
    /// Its typical squared radius exceeds the original law's by that of the rarest tail.
    [[nodiscard]] Shift wide_law(const Kernels& kernels, std::size_t dimension) const {
        return Shift::widened(
            std::sqrt(1.0 + square(depth(kernels)) / static_cast<double>(dimension)));
    }
    /// For a figure of this size.
    [[nodiscard]] double tolerance(double figure) const {
        return std::max({abs_tol, rel_tol * std::abs(figure), 1e-300});
    }
};

} // namespace quantail
