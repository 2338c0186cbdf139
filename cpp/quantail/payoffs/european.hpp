#pragma once

#include "quantail/payoffs/underlying.hpp"

namespace quantail {

/// Pays (sign (S - strike))+.
class European final : public Payoff {
public:
    European(const Terms& terms, Market& market)
        : underlying_(terms, market), sign_(terms.get("sign")), strike_(terms.get("strike")),
          d2_(underlying_.remaining.variance > 0.0 ? underlying_.d2(strike_) : Line{}) {}

    [[nodiscard]] Price price_today(const PricingContext& /*context*/) const override {
        return {underlying_.to_today * underlying_.today.option(sign_, strike_)};
    }

    void add_value(const Paths& paths, double quantity, double* values) const override {
        const auto [price, growth] = underlying_.forward(paths);
        const double scale = quantity * underlying_.to_horizon;
        const double variance = underlying_.remaining.variance;
        if (variance > 0.0) {
            paths.kernels.add_black({sign_, strike_, growth, d2_, std::sqrt(variance), scale},
                                    price, paths.log_return(underlying_.observation), values,
                                    paths.size);
        } else {
            paths.kernels.add_hinge(scale, {sign_ * growth, -sign_ * strike_}, price, values,
                                    paths.size);
        }
    }

private:
    Underlying underlying_;
    double sign_;
    double strike_;
    Line d2_;
};

} // namespace quantail
