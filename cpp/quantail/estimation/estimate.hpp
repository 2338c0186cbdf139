// VaR and CVaR of a loss. A loss is positive, VaR is its lowest quantile at the level, and
// CVaR = VaR + E[(L - VaR)+] / (1 - level).
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "quantail/base/simd/kernels.hpp"
#include "quantail/estimation/figures.hpp"
#include "quantail/sampling/fitting/goal.hpp"
#include "quantail/sampling/fitting/options.hpp"
#include "quantail/sampling/fitting/warm_start.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail {

struct Settings {
    std::vector<double> levels{0.99};
    /// The run stops when every half-width is within either tolerance. Zero turns one off.
    double rel_tol = 0.0;
    double abs_tol = 0.0;
    /// The most evaluations to spend, pilot included.
    std::uint64_t budget = 1U << 18;
    /// Of those, the caller has spent so many already.
    std::uint64_t spent = 0;
    double confidence = 0.95;
    SamplerOptions sampler;
    WarmStart warm_start;
    Psi psi;
    std::uint64_t seed = 0;
    std::size_t threads = 1;
    /// Given the evaluations done and the total expected, ten times a second, on the calling
    /// thread. It stops the run by throwing.
    std::function<void(std::uint64_t, std::uint64_t)> progress;

    [[nodiscard]] Goal goal() const { return {levels, budget, rel_tol, abs_tol}; }
};

/// The figures after some of the evaluations.
struct Milestone {
    std::uint64_t evaluations = 0;
    Estimate var;
    Estimate cvar;
};

struct LevelOutcome {
    TailFigures figures;
    /// Too few effective scenarios lie in the tail for the intervals to be trusted.
    bool sparse = false;
    /// A few scenarios outweigh the rest, so the intervals may be too narrow.
    bool uneven = false;
    /// The share of the excess over VaR seen at points beyond the loss's reach.
    double share_beyond_reach = 0.0;
    std::vector<Milestone> milestones = {};
};

struct Outcome {
    std::vector<LevelOutcome> levels; // in the order asked for
    std::uint64_t evaluations = 0;
    /// The total that the tolerance is projected to need. Infinite if unknown.
    double evaluations_needed = 0.0;
    bool converged = true;
    /// Whether the tail was sampled under a change of measure that was fitted to it.
    bool changed_measure = false;
    /// What a later run can start from. It is the original law if nothing was learned.
    Proposal proposal;
    /// The number of laws in the last proposal, and of the coordinates that they act on.
    std::size_t components = 0;
    std::size_t leading = 0;
    /// How often uneven weights made the run learn again and start its averages anew.
    int restarts = 0;
    bool fell_back = false;
    /// A loss far beyond VaR that the search saw, and that the run could not afford to follow.
    std::optional<double> unexplained_loss;
    /// Losses, and the chances of passing them.
    std::vector<std::pair<double, double>> tail_curve;
};

/// Throws InputError unless a run can start.
void validate(const Settings& settings, const LossTraits& traits);

/// The result depends on the seed and the kernels, and not on the number of threads.
Outcome estimate(const Kernels& kernels, const Loss& loss, const Settings& settings);

} // namespace quantail
