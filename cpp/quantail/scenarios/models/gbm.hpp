#pragma once

#include "quantail/scenarios/model.hpp"

namespace quantail {

/// Geometric Brownian motion: dS / S = drift dt + vol dW. Prices use the risk-neutral drift.
class Gbm final : public GaussianModel {
public:
    Gbm(TermReader& terms, const DiscountCurve& curve)
        : GaussianModel(Level::read(terms), true), curve_(curve), vol_(terms.get("vol")),
          dividend_yield_(terms.find("dividend_yield").value_or(0.0)), drift_(terms.find("drift")) {
    }

    [[nodiscard]] double dividend_yield() const override { return dividend_yield_; }
    [[nodiscard]] bool is_carried() const override { return !has_curve(); }

    [[nodiscard]] Transition scenario_step(double start, double years) const override {
        const double carry = curve_.forward_rate(start, start + years) - dividend_yield_;
        return step(years, drift_.value_or(carry), vol_);
    }

    [[nodiscard]] Transition pricing_step(double /*start*/, double years,
                                          const Quotes& quotes) const override {
        const double rate = curve_.zero_rate(years);
        return step(years, rate - quotes.dividend_yield.value_or(dividend_yield_),
                    quotes.implied_vol.value_or(vol_));
    }

private:
    static Transition step(double years, double drift, double vol) {
        return {1.0, (drift - square(vol) / 2.0) * years, square(vol) * years};
    }

    DiscountCurve curve_;
    double vol_;
    double dividend_yield_;
    std::optional<double> drift_;
};

inline const bool gbm_registered = register_model<Gbm>("gbm");

} // namespace quantail
