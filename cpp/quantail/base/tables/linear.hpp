// Linear interpolation between knots, which is flat outside them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

namespace quantail {

/// The knots on each side of a point. Outside the knots, both are the nearest.
struct Bracket {
    /// There is at least one knot, and they ascend.
    Bracket(std::span<const double> knots, double x)
        : high(
              std::min(static_cast<std::size_t>(std::ranges::lower_bound(knots, x) - knots.begin()),
                       knots.size() - 1)),
          low(high > 0 && x < knots[high] ? high - 1 : high),
          share(low == high ? 0.0 : (x - knots[low]) / (knots[high] - knots[low])) {}

    /// Given a value at each knot.
    [[nodiscard]] double of(std::span<const double> values) const {
        return values[low] + share * (values[high] - values[low]);
    }

    std::size_t high;
    std::size_t low;
    double share; // of the way from `low` to `high`
};

} // namespace quantail
