#pragma once

#include "quantail/market/model.hpp"
#include "quantail/support/numerics.hpp"

namespace quantail {

/// A mean-reverting log price: d ln S = reversion (ln level - ln S) dt + vol dW.
/// Such a commodity cannot be carried, so prices use this same law, with no risk premium.
class ExpOu final : public Model {
public:
    ExpOu(const Terms& terms, double /*rate*/)
        : Model(terms), vol_(terms.get("vol")), reversion_(terms.get("reversion")),
          log_level_(std::log(terms.find("level").value_or(spot()) / spot())) {}

    [[nodiscard]] double reversion() const override { return reversion_; }

    [[nodiscard]] Transition scenario_step(double years) const override {
        return {std::exp(-reversion_ * years), -std::expm1(-reversion_ * years) * log_level_,
                square(vol_) * decay_integral(2.0 * reversion_, years)};
    }

    [[nodiscard]] Transition pricing_step(double years,
                                          std::optional<double> implied_vol) const override {
        if (implied_vol) {
            throw InputError("an implied volatility has no meaning under exp_ou.");
        }
        return scenario_step(years);
    }

private:
    double vol_;
    double reversion_;
    double log_level_;
};

} // namespace quantail
