#pragma once

#include "quantail/payoffs/underlying.hpp"

namespace quantail {

/// The terms of an option that watches one asset on evenly spaced dates up to its maturity.
struct FixingOption {
    FixingOption(const Terms& terms, Market& market)
        : last(terms, market), sign(terms.get("sign")), strike(terms.get("strike")) {
        const std::size_t asset = terms.whole("asset");
        require_price_if_jumps(terms, market, "asset");
        const std::size_t count = terms.whole("fixings", 1);
        const double maturity = maturity_by_horizon(terms, market);
        step = market.model(asset).pricing_step(nth_date(maturity, 1, count),
                                                terms.find("implied_vol"));
        for (std::size_t k = 1; k <= count; ++k) {
            observations.push_back(market.observe(asset, nth_date(maturity, k, count)));
        }
    }

    Underlying last;
    double sign;
    double strike;
    Transition step; // from one date to the next, for pricing
    std::vector<std::size_t> observations;
};

} // namespace quantail
