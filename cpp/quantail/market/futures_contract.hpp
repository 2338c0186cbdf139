// One contract of a futures curve, as a price of its own.
#pragma once

#include "quantail/market/market.hpp"

namespace quantail {

/// The price of an asset for delivery at a time.
struct Contract {
    std::size_t asset;
    double maturity;
};

/// Of the moves in two contracts' states between two times. Either may be on any Gaussian asset.
double covariance(const Market& market, Contract a, Contract b, double from, double to);

/// A futures contract's price today. A shock to a factor moves it as that factor's scenarios do.
double contract_price_today(const Market& market, Contract contract);

/// A futures contract's price at a time up to the horizon.
DerivedPrice contract_price(const Market& market, Contract contract, double time);

/// A futures price has no drift. Its volatility is taken as even, at the level that gives the right
/// variance up to `expiry`, from today or from the horizon.
class FuturesContract final : public PricingModel {
public:
    FuturesContract(const Market& market, Contract contract, double expiry);

    [[nodiscard]] bool has_flat_vol() const override { return false; }
    [[nodiscard]] bool has_jumps() const override { return false; }
    [[nodiscard]] Transition pricing_step(double start, double years,
                                          const Quotes& quotes) const override;

private:
    double variance_rate_today_;
    double variance_rate_later_;
};

} // namespace quantail
