#pragma once

#include "quantail/payoffs/underlying.hpp"

namespace quantail {

/// Pays S - strike.
class Forward final : public Payoff {
public:
    Forward(const Terms& terms, Market& market)
        : underlying_(terms, market), strike_(terms.get("strike")) {}

    [[nodiscard]] Price price_today(const PricingContext& /*context*/) const override {
        return {underlying_.to_today * (underlying_.today.forward - strike_)};
    }

    void add_value(const Paths& paths, double quantity, double* values) const override {
        const auto [price, growth] = underlying_.forward(paths);
        const double scale = quantity * underlying_.to_horizon;
        paths.kernels.combine({scale * growth, -scale * strike_}, price, 1.0, values, values,
                              paths.size);
    }

private:
    Underlying underlying_;
    double strike_;
};

} // namespace quantail
