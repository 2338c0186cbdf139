// Weighted scenarios themselves, a few blocks at a time, for analyses that need more than sums.
#pragma once

#include <span>
#include <vector>

#include "quantail/estimation/estimation.hpp"
#include "quantail/sampling/readout.hpp"

namespace quantail {

struct ScenarioTable {
    /// Each has a mean of 1 over a whole round.
    std::vector<double> weights;
    std::vector<std::uint32_t> replicates;
    Matrix figures;
};

class ScenarioStream {
public:
    /// The loss gives the coordinates. It and the readout must outlive this. The seed, the threads
    /// and the progress are those of the settings. A run with the same seed draws other points.
    ScenarioStream(const Kernels& kernels, const Loss& loss, const Readout& readout,
                   const Settings& settings);

    /// New rounds come from an equal mixture of these. Each covers its own tail, so the mixture
    /// covers them all.
    void draw_from(std::span<const Proposal> proposals);
    void add_round(std::size_t size);
    /// Adds the rounds that gave a finished run its figures, until they hold `enough` scenarios.
    void add_rounds_of(const Estimation& estimation, double enough);

    /// The next scenarios, in about as many numbers as asked for. None when all have been read.
    ScenarioTable read(std::size_t numbers);
    void rewind() { round_ = block_ = 0; }

private:
    NormalScores loss_;
    const Readout& readout_;
    bool uses_sobol_;
    Sampler sampler_;
    Design design_;
    std::vector<Round> rounds_;
    std::size_t round_ = 0;
    std::size_t block_ = 0;
};

} // namespace quantail
