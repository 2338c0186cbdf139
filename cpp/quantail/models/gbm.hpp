#pragma once

#include "quantail/market/model.hpp"
#include "quantail/support/numerics.hpp"

namespace quantail {

/// Geometric Brownian motion: dS / S = drift dt + vol dW. Prices use the risk-neutral drift.
class Gbm final : public Model {
public:
    Gbm(const Terms& terms, double rate)
        : Model(terms), vol_(terms.get("vol")),
          dividend_yield_(terms.find("dividend_yield").value_or(0.0)),
          carry_(rate - dividend_yield_), drift_(terms.find("drift").value_or(carry_)) {}

    [[nodiscard]] double dividend_yield() const override { return dividend_yield_; }

    [[nodiscard]] Transition scenario_step(double years) const override {
        return step(years, drift_, vol_);
    }

    [[nodiscard]] Transition pricing_step(double years,
                                          std::optional<double> implied_vol) const override {
        return step(years, carry_, implied_vol.value_or(vol_));
    }

private:
    static Transition step(double years, double drift, double vol) {
        return {1.0, (drift - square(vol) / 2.0) * years, square(vol) * years};
    }

    double vol_;
    double dividend_yield_;
    double carry_;
    double drift_;
};

} // namespace quantail
