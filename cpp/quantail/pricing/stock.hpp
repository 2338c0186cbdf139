#pragma once

#include "quantail/pricing/pricer.hpp"

namespace quantail {

/// A holding of the asset. Its dividends buy more of it.
class Stock final : public Pricer {
public:
    struct Terms {
        std::size_t asset;
        std::optional<double> dividend_yield;

        static Terms read(TermReader& terms) {
            return {terms.get<std::size_t>("asset"), terms.find("dividend_yield")};
        }
    };

    Stock(const Terms& terms, Market& market)
        : spot_(market.pricing_model(terms.asset).spot()),
          holding_(std::exp(
              terms.dividend_yield.value_or(market.pricing_model(terms.asset).dividend_yield()) *
              market.horizon())),
          observation_(market.observe_spot(terms.asset)) {}

    [[nodiscard]] Price price_today(std::uint64_t /*seed*/) const override { return {spot_}; }

    void add_value(const MarketState& state, double quantity, double* values) const override {
        state.kernels.add_scaled(quantity * holding_, state.price(observation_), values,
                                 state.size);
    }

    [[nodiscard]] Smoothness smoothness() const override { return {infinity}; }
    [[nodiscard]] bool is_revalued() const override { return true; }

private:
    double spot_;
    double holding_;
    std::size_t observation_;
};

inline const bool stock_registered = register_instrument<Stock>("stock");

} // namespace quantail
