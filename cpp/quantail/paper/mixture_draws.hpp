// Weighted losses under the default method's mixture, for a recursion with no shifts of its own.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "quantail/estimation/estimate.hpp"
#include "quantail/sampling/normal_scores.hpp"
#include "quantail/sampling/sampler.hpp"

namespace quantail::paper {

class MixtureDraws {
public:
    struct Weighted {
        double loss;
        double weight;
    };

    /// The loss must outlive this. `check` is given the evaluations so far, and may throw.
    MixtureDraws(const Kernels& kernels, const Loss& loss, const Settings& settings,
                 Sampler::CancellationCheck check);

    /// Runs the pilot. Returns its VaR and mean excess, unless `budget` is too small for one.
    std::optional<std::pair<double, double>> learn(double level, std::uint64_t budget);

    /// No more than `wanted` are evaluated ahead, this one included.
    Weighted next(std::uint64_t wanted) {
        if (ready_.empty()) [[unlikely]] {
            refill(wanted);
        }
        const Weighted draw = ready_.back();
        ready_.pop_back();
        return draw;
    }

    [[nodiscard]] std::uint64_t evaluations() const { return sampler_.evaluations(); }

private:
    void refill(std::uint64_t wanted);

    NormalScores loss_;
    Sampler sampler_;
    Design design_;
    std::vector<Weighted> ready_;
};

} // namespace quantail::paper
