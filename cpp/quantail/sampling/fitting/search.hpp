// The widest points of the pilot's first stage, and the tails that probes find behind them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "quantail/sampling/fitting/pool.hpp"
#include "quantail/sampling/fitting/probe.hpp"

namespace quantail {

/// Which points to probe, and when to give up.
struct Probing {
    Slope slope;
    double threshold;  // that a tail must pass
    double least_loss; // that a point must pass
    std::size_t most_found;
    std::uint64_t most_evaluations;
};

class SearchPoints {
public:
    SearchPoints() = default;
    /// Keeps the first `count` points of a stage.
    SearchPoints(const Stage& stage, std::size_t count);

    /// A shift for each tail that no `known` one explains. Secants take the largest losses first.
    [[nodiscard]] std::vector<Shift> find_tails(Sampler& sampler, std::vector<Shift> known,
                                                const Probing& probing) const;

private:
    Matrix points_;
    std::vector<double> losses_;
};

} // namespace quantail
