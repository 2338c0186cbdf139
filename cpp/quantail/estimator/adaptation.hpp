// The change of measure for a whole run: found by a climb, then refined.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "quantail/estimator/shift_learner.hpp"
#include "quantail/sampling/sampler.hpp"

namespace quantail {

class Adaptation {
public:
    /// Levels with tails of like size share their shifts.
    struct Band {
        double lowest_level;
        double highest_level;
        ShiftLearner var_shift;  // theta, aimed at the lowest level
        ShiftLearner cvar_shift; // mu, aimed at the highest
    };

    Adaptation(const Kernels& kernels, std::vector<double> levels, std::size_t dimension);

    /// Phase I: raises the confidence level by stages, each aimed at the top tenth of the losses of
    /// the stage before. Returns false, having spent nothing, if the budget is too small for it.
    bool climb(Sampler& sampler, std::uint64_t budget);

    /// How many of the next round's points `refine` should be given. In time it is 0: Phase II'.
    [[nodiscard]] std::size_t points_wanted(std::size_t round_size) const;

    /// Phase II: one step of each shift, given the present VaR at a level.
    void refine(const Sample& sample, const std::function<double(double)>& var_at);

    [[nodiscard]] Proposal proposal() const { return mixture(bands_); }
    [[nodiscard]] const Band& band_of(double level) const;

private:
    [[nodiscard]] Proposal mixture(std::span<const Band> bands) const;

    std::size_t dimension_;
    std::vector<Band> bands_;
    Shift wide_;
    std::size_t points_seen_ = 0;
};

} // namespace quantail
