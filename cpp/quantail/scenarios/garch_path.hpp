// Turns one driver's correlated normals into the states of a GARCH process, step by step.
#pragma once

#include <memory>
#include <vector>

#include "quantail/base/laws/skewed_t.hpp"
#include "quantail/market/market_state.hpp"
#include "quantail/scenarios/garch.hpp"

namespace quantail {

/// A date inside a step takes the shock of the normals so far, scaled to its part of the step. So a
/// whole step has the same law, whatever dates a book needs.
class GarchPath {
public:
    explicit GarchPath(const GarchProcess& process);

    /// In order of date. They must include the end of each step before the last of them.
    void add(const Observation& observation);

    /// Each observation's state holds its normal, and is overwritten.
    void simulate(const MarketState& state) const;

private:
    struct Part {
        std::size_t observation;
        double kept;  // the weights of the step's normal so far, and of this part's own
        double added; // (their squares sum to 1)
        double scale; // the root of the share of the step that has passed
        double drift; // since the step began
        bool ends_step;
    };

    /// From this step's moves to the next one's variances and deviations.
    void update(const MarketState& state, const double* moves, double* variances,
                double* sigmas) const;

    GarchProcess process_;
    std::shared_ptr<const SkewedT> law_;
    std::vector<Part> parts_;
    double step_start_ = 0.0;
};

} // namespace quantail
