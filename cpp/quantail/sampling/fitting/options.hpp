#pragma once

namespace quantail {

/// The parts of the adaptive sampler. Each can be switched off, to measure what it gives.
struct SamplerOptions {
    bool shifts = true;
    bool scales = true;     // spreads, radial proposals and products of marginals
    bool mixtures = true;   // more than one fitted law
    bool directions = true; // refine them by regression, and put them on the first coordinates
    bool search = true;     // explore far out before the rising threshold
    bool defensive = true;  // keep a share of the original law, and of a wide one
    bool sobol = true;
    bool surrogate = true; // at few evaluations, try one before a pilot that could be afforded

    [[nodiscard]] bool changes_measure() const { return shifts || scales; }

    static constexpr SamplerOptions plain() {
        return {false, false, false, false, false, false, false};
    }
};

} // namespace quantail
