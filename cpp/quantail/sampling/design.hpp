// Which points are drawn. Nothing here depends on the number of threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "quantail/sampling/proposal.hpp"

namespace quantail {

/// Independent copies of the experiment, or scramblings. Their spread gives the intervals.
inline constexpr std::size_t replicates = 32;

/// Consecutive points of a round that one component draws for one replicate.
struct Segment {
    std::size_t component;
    std::uint32_t replicate;
    std::size_t begin;
    std::size_t end;
    std::uint64_t sobol_key;
    std::uint64_t sobol_index; // of the first point
};

/// The points between two updates, numbered from 0 by component and then by replicate.
/// Threads take them in blocks.
struct Round {
    const Proposal* proposal;
    bool uses_sobol;
    std::uint64_t key; // of its pseudo-random numbers
    std::size_t size;
    std::size_t block_size;
    std::vector<Segment> segments;

    [[nodiscard]] std::size_t blocks() const { return (size + block_size - 1) / block_size; }

    /// Calls visit(segment, from, to) for each part of a range that lies in one segment.
    template <class Visitor> void split(std::size_t first, std::size_t last, Visitor visit) const {
        auto segment = std::ranges::upper_bound(segments, first, {}, &Segment::end);
        for (; segment != segments.end() && segment->begin < last; ++segment) {
            visit(*segment, std::max(first, segment->begin), std::min(last, segment->end));
        }
    }
};

/// Deals out rounds from one proposal. Each component has, for each replicate, a Sobol sequence
/// that runs on from round to round.
class Design {
public:
    Design(Proposal proposal, std::uint64_t key, std::size_t copies, bool uses_sobol);

    [[nodiscard]] const Proposal& proposal() const { return proposal_; }

    /// The round refers to this design, which must outlive it.
    Round next_round(std::size_t size, std::size_t batch_size);

private:
    Proposal proposal_;
    std::uint64_t key_;
    std::size_t copies_;
    bool uses_sobol_;
    std::uint64_t rounds_ = 0;
    std::vector<std::uint64_t> drawn_; // by component, then replicate
};

} // namespace quantail
