#pragma once

#include "quantail/payoffs/underlying.hpp"

namespace quantail {

/// Pays (sign (S - strike))+.
class European final : public Payoff {
public:
    European(const Terms& terms, Market& market)
        : option_(terms, market), d2_(option_.underlying.remaining.variance > 0.0
                                          ? option_.underlying.d2(option_.exercise.strike)
                                          : Line{}) {}

    [[nodiscard]] Price price_today(const PricingContext& context) const override {
        return {option_.underlying.to_today *
                context.market.model(option_.asset).mean_vanilla(option_.exercise)};
    }

    void add_value(const Paths& paths, double quantity, double* values) const override {
        const Underlying& underlying = option_.underlying;
        const double sign = option_.exercise.sign;
        const double strike = option_.exercise.strike;
        const auto [price, growth] = underlying.forward(paths);
        const double scale = quantity * underlying.to_horizon;
        const double variance = underlying.remaining.variance;
        if (variance > 0.0) {
            paths.kernels.add_black({sign, strike, growth, d2_, std::sqrt(variance), scale}, price,
                                    paths.log_return(underlying.observation), values, paths.size);
        } else {
            paths.kernels.add_hinge(scale, {sign * growth, -sign * strike}, price, values,
                                    paths.size);
        }
    }

private:
    EuropeanOption option_;
    Line d2_;
};

} // namespace quantail
