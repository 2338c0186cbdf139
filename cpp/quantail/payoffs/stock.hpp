#pragma once

#include "quantail/payoffs/payoff.hpp"

namespace quantail {

/// A holding of the asset. Its dividends buy more of it.
class Stock final : public Payoff {
public:
    Stock(const Terms& terms, Market& market)
        : asset_(terms.whole("asset")),
          holding_(std::exp(market.model(asset_).dividend_yield() * market.horizon())),
          observation_(market.observe(asset_, market.horizon())) {}

    [[nodiscard]] Price price_today(const PricingContext& context) const override {
        return {context.market.model(asset_).spot()};
    }

    void add_value(const Paths& paths, double quantity, double* values) const override {
        paths.kernels.add_scaled(quantity * holding_, paths.price(observation_), values,
                                 paths.size);
    }

private:
    std::size_t asset_;
    double holding_;
    std::size_t observation_;
};

} // namespace quantail
