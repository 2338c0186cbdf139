#pragma once

#include <span>

#include "quantail/credit/obligors.hpp"
#include "quantail/credit/variates.hpp"

namespace quantail {

/// Finds the defaults in some buckets, at a cost that follows the defaults and not the obligors.
///
/// Defaults at the highest chance p of a bucket are the points of a Poisson process, on a line
/// where each member takes up a length of -ln(1 - p). So one exponential skips all the survivors
/// before the next. Thinning (Lewis and Shedler, 1979) then gives each member its own chance.
class DefaultSearch {
public:
    /// Its arguments must outlive it.
    DefaultSearch(const Kernels& kernels, const Obligors& obligors,
                  std::span<const Obligors::Bucket> buckets, const Matrix& drivers,
                  Matrix& storage);

    /// Those of one scenario. `room` can hold every member.
    std::span<const std::uint32_t> defaults(std::size_t j, Variates& variates,
                                            std::span<std::uint32_t> room) const;

private:
    /// Of each bucket: bounds on its members' chances, and the length that each takes up.
    enum Row : std::uint8_t { highest, lowest, length, rows_of_a_bucket };

    [[nodiscard]] double* row(std::size_t bucket, Row which) const {
        return rows_.row(rows_of_a_bucket * bucket + which);
    }
    void fill(const Kernels& kernels, std::size_t bucket) const;
    /// Returns how many of the candidates it has kept, at their start.
    std::size_t thin(std::size_t bucket, std::size_t j, Variates& variates,
                     std::span<std::uint32_t> candidates) const;

    const Obligors& obligors_;
    std::span<const Obligors::Bucket> buckets_;
    const Matrix& drivers_;
    Matrix& rows_;
};

} // namespace quantail
