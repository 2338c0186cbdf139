// How the points of one round are divided. Nothing here depends on the number of threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "quantail/support/matrix.hpp"

namespace quantail {

/// Independent copies of the experiment. Their spread gives the intervals.
inline constexpr std::size_t replicates = 64;

/// Points drawn from one proposal. They are numbered from 0, and split two ways into ranges:
/// into replicates for the statistics, and into blocks for the threads.
struct Round {
    std::uint32_t number;
    std::size_t size;
    std::size_t block_size;

    Round(std::uint32_t round_number, std::size_t points, std::size_t batch_size)
        : number(round_number), size(points),
          block_size(round_up(std::clamp<std::size_t>(points / 64, 1, 8192), batch_size)) {}

    [[nodiscard]] std::size_t blocks() const { return (size + block_size - 1) / block_size; }

    [[nodiscard]] std::size_t replicate_start(std::size_t replicate) const {
        return (replicate * size + replicates - 1) / replicates;
    }

    /// Calls visit(replicate, from, to) for each part of a range that lies in one replicate.
    template <class Visitor>
    void split_by_replicate(std::size_t first, std::size_t last, Visitor visit) const {
        while (first < last) {
            const std::size_t replicate = first * replicates / size;
            const std::size_t end = std::min(last, replicate_start(replicate + 1));
            visit(replicate, first, end);
            first = end;
        }
    }
};

} // namespace quantail
