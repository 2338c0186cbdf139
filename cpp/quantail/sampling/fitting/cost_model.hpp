// What sampling and fitting cost, in multiply-adds. No clock is read, so one seed gives the same
// bits on a busy machine as on an idle one.
#pragma once

#include <cstddef>

#include "quantail/sampling/fitting/tuning.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail {

class CostModel {
public:
    /// `traits.leading` is filled in.
    explicit CostModel(const LossTraits& traits)
        : leading_(static_cast<double>(traits.leading)),
          evaluation_((tuning::cost_of_a_scenario +
                       tuning::cost_of_a_coordinate * static_cast<double>(traits.dimension)) *
                      (traits.may_be_slow ? tuning::cost_of_a_users_loss : 1.0)) {}

    /// Of drawing one, weighting it against a mixture, and evaluating it.
    [[nodiscard]] double scenario(std::size_t components) const {
        return evaluation_ + density(components);
    }

    /// Of one elite sample in one fit.
    [[nodiscard]] double elite_sample(std::size_t components) const {
        return tuning::densities_in_a_fit * density(components);
    }

private:
    [[nodiscard]] double density(std::size_t components) const {
        return static_cast<double>(components) * (leading_ + tuning::cost_of_a_density);
    }

    double leading_;
    double evaluation_;
};

} // namespace quantail
