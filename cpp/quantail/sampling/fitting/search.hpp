// The widest points of the pilot's first stage, and the tails that probes find behind them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "quantail/sampling/fitting/pool.hpp"
#include "quantail/sampling/fitting/probe.hpp"

namespace quantail {

/// Which points to probe, and when to give up.
struct Probing {
    double threshold; // that a tail must pass
    double depth;     // the normal quantile of its level
    /// If given, only losses above it are probed, the largest first. Otherwise those come first
    /// that lie furthest from every known tail.
    std::optional<double> far_loss;
    std::size_t most_found;
    std::uint64_t budget; // of the whole run
};

class SearchPoints {
public:
    SearchPoints() = default;
    /// Keeps the first `count` points of a stage.
    SearchPoints(const Stage& stage, std::size_t count);

    /// A shift for each tail that no `known` one explains.
    std::vector<Shift> find_tails(Sampler& sampler, std::vector<Shift> known,
                                  const Probing& probing);

    /// The largest loss that came from a jump which the budget was too small to follow.
    [[nodiscard]] std::optional<double> unexplained_loss() const { return unexplained_loss_; }

private:
    std::optional<Shift> follow_jump(Sampler& sampler, std::size_t place, const Probing& probing,
                                     bool has_slope);

    Matrix points_;
    std::vector<double> losses_;
    std::uint64_t spent_on_jumps_ = 0;
    int failed_jumps_ = 0;
    std::optional<double> unexplained_loss_;
};

} // namespace quantail
