// A loss that draws numbers of its own takes its last coordinates for their seed. It then stays a
// pure function of its point.
#pragma once

#include <bit>

#include "quantail/base/matrix.hpp"
#include "quantail/sampling/sobol.hpp"

namespace quantail {

inline constexpr std::size_t seed_coordinates = 2; // since one normal may have only 24 bits

/// Each purpose gets another key.
inline std::uint64_t key_of_point(const Matrix& points, std::size_t j, std::uint64_t purpose) {
    std::uint64_t key = purpose;
    for (std::size_t i = points.rows() - seed_coordinates; i < points.rows(); ++i) {
        key = mixed_key(key, std::bit_cast<std::uint64_t>(points.row(i)[j]));
    }
    return key;
}

} // namespace quantail
