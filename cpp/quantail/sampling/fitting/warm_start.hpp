// An earlier run's proposal, as the start of this one's.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "quantail/sampling/proposal.hpp"

namespace quantail {

struct WarmStart {
    /// What was fitted, without the defensive laws. Its shares sum to 1. Empty for a cold start.
    std::vector<Component> mixture;
    /// Those that probes had found.
    std::vector<Shift> far_tails;

    WarmStart() = default;
    /// `places` has each of this run's coordinates' place among the earlier run's `dimension`, if
    /// it had one. Each law is built again from its parameters, so its density is right whatever
    /// they are. Throws InputError if they are not of that dimension.
    WarmStart(const Proposal& earlier, std::size_t dimension,
              std::span<const std::optional<std::size_t>> places);

    [[nodiscard]] bool empty() const { return mixture.empty(); }

    /// The mixture, in the share that `others` leave, and then those.
    [[nodiscard]] Proposal beside(std::vector<Component> others) const;
};

/// Without what a warm start works out again.
Proposal essentials(Proposal proposal);

} // namespace quantail
