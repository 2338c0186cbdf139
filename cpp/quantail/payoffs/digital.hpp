#pragma once

#include "quantail/payoffs/underlying.hpp"

namespace quantail {

/// Pays 1 if sign (S - strike) > 0.
class Digital final : public Payoff {
public:
    Digital(const Terms& terms, Market& market)
        : underlying_(terms, market), sign_(terms.get("sign")), strike_(terms.get("strike")) {}

    [[nodiscard]] Price price_today(const PricingContext& /*context*/) const override {
        return {underlying_.to_today * underlying_.today.digital(sign_, strike_)};
    }

    void add_value(const Paths& paths, double quantity, double* values) const override {
        const Kernels& kernels = paths.kernels;
        const double scale = quantity * underlying_.to_horizon;
        if (underlying_.remaining.variance > 0.0) {
            const Line d2 = underlying_.d2(strike_);
            double* chance = paths.spare(0);
            kernels.affine({sign_ * d2.slope, sign_ * d2.intercept},
                           paths.log_return(underlying_.observation), chance, paths.size);
            kernels.normal_cdf(chance, chance, paths.size);
            kernels.add_scaled(scale, chance, values, paths.size);
        } else {
            const auto [price, growth] = underlying_.forward(paths);
            kernels.add_step(scale, {sign_ * growth, -sign_ * strike_}, price, values, paths.size);
        }
    }

private:
    Underlying underlying_;
    double sign_;
    double strike_;
};

} // namespace quantail
