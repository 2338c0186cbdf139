#pragma once

#include "quantail/payoffs/underlying.hpp"

namespace quantail {

/// Pays 1 if sign (S - strike) > 0.
class Digital final : public Payoff {
public:
    Digital(const Terms& terms, Market& market) : option_(terms, market) {}

    [[nodiscard]] Price price_today(const PricingContext& context) const override {
        return {option_.underlying.to_today *
                context.market.model(option_.asset).mean_digital(option_.exercise)};
    }

    void add_value(const Paths& paths, double quantity, double* values) const override {
        const Underlying& underlying = option_.underlying;
        const double sign = option_.exercise.sign;
        const double strike = option_.exercise.strike;
        const Kernels& kernels = paths.kernels;
        const double scale = quantity * underlying.to_horizon;
        if (underlying.remaining.variance > 0.0) {
            const Line d2 = underlying.d2(strike);
            double* chance = paths.spare(0);
            kernels.affine({sign * d2.slope, sign * d2.intercept},
                           paths.log_return(underlying.observation), chance, paths.size);
            kernels.normal_cdf(chance, chance, paths.size);
            kernels.add_scaled(scale, chance, values, paths.size);
        } else {
            const auto [price, growth] = underlying.forward(paths);
            kernels.add_step(scale, {sign * growth, -sign * strike}, price, values, paths.size);
        }
    }

private:
    EuropeanOption option_;
};

} // namespace quantail
