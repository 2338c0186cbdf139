// Which points are drawn. Nothing here depends on the number of threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <vector>

#include "quantail/sampling/loss.hpp"
#include "quantail/sampling/proposal.hpp"

namespace quantail {

/// Independent copies of the experiment, or scramblings. Their scatter gives the intervals.
inline constexpr std::size_t replicates = 32;

/// Consecutive points of a round that one component draws for one replicate.
struct Segment {
    std::size_t component;
    std::uint32_t replicate;
    std::size_t begin;
    std::size_t end;
    std::uint64_t sobol_key;
    std::uint64_t sobol_index; // of the first point

    static auto fields(auto& self) {
        return std::tie(self.component, self.replicate, self.begin, self.end, self.sobol_key,
                        self.sobol_index);
    }
};

/// The points between two updates, numbered from 0 by component and then by replicate.
/// Threads take them in blocks.
struct Round {
    std::shared_ptr<const Proposal> proposal;
    bool uses_sobol;
    std::uint64_t key; // of its pseudo-random numbers
    std::size_t size;
    std::size_t block_size;
    std::vector<Segment> segments;
    /// Unless they are empty, these take the place of the proposal's draws: the leading
    /// coordinates of one point after another, and their weights.
    std::vector<double> chosen_points{};
    std::vector<double> chosen_weights{};

    static auto fields(auto& self) {
        return std::tie(self.proposal, self.uses_sobol, self.key, self.size, self.block_size,
                        self.segments, self.chosen_points, self.chosen_weights);
    }

    [[nodiscard]] std::size_t blocks() const { return (size + block_size - 1) / block_size; }

    [[nodiscard]] std::size_t size_of(std::size_t block) const {
        return std::min(block_size, size - block * block_size);
    }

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
    Design() = default;
    Design(Proposal proposal, std::uint64_t key, std::size_t copies, bool uses_sobol);

    static auto fields(auto& self) {
        return std::tie(self.proposal_, self.key_, self.copies_, self.uses_sobol_, self.rounds_,
                        self.drawn_);
    }

    Round next_round(std::size_t size, const LossTraits& traits);

    [[nodiscard]] const Proposal& proposal() const { return *proposal_; }

    /// The design as it was before its first round.
    [[nodiscard]] Design rewound() const { return {*proposal_, key_, copies_, uses_sobol_}; }

private:
    std::shared_ptr<const Proposal> proposal_ = std::make_shared<Proposal>();
    std::uint64_t key_ = 0;
    std::size_t copies_ = 0;
    bool uses_sobol_ = false;
    std::uint64_t rounds_ = 0;
    std::vector<std::uint64_t> drawn_; // by component, then replicate
};

} // namespace quantail
