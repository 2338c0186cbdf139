// Fits a surrogate to a training sample, and measures how far it can be trusted.
#pragma once

#include <optional>

#include "quantail/sampling/fitting/goal.hpp"
#include "quantail/sampling/sample.hpp"
#include "quantail/sampling/surrogate/surrogate.hpp"

namespace quantail {

struct Trained {
    Surrogate surrogate;
    /// Near the tail, the standard deviation of the loss's normal score given the surrogate's.
    /// At 1, the surrogate says nothing.
    double error = 1.0;
    /// A far point was in the tail, where the surrogate said that it was not.
    bool is_contradicted = false;
    /// The worst such point lies well beyond VaR.
    bool misses_a_tail = false;
    /// Its loss, if the other far points show nothing like it.
    std::optional<double> unexplained_loss{};
    /// About how many evaluations the tolerance needs.
    double evaluations_needed = infinity;
};

Trained train(const Kernels& kernels, const Sample& sample, const Goal& goal);

} // namespace quantail
