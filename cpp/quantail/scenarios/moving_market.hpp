#pragma once

#include "quantail/market/market.hpp"
#include "quantail/scenarios/model.hpp"

namespace quantail {

/// A market, with the models that move it.
class MovingMarket final : public Market {
public:
    /// A market with a `shock` needs its `inception`: the same market without the shock.
    MovingMarket(const Kernels& kernels, const MarketTerms& terms, const Shock& shock = {},
                 Market* inception = nullptr);

    [[nodiscard]] const Model& model(std::size_t driver) const { return *models_.at(driver); }

    /// Asks for each step of a GARCH process, up to the last date that a pricer asked for.
    void observe_steps();

    /// It takes in the asset's `widest_move` too, for scenarios that are given.
    [[nodiscard]] Interval reach(std::size_t driver, double time, double deviations) const override;

private:
    std::vector<std::unique_ptr<Model>> models_; // by driver
    std::vector<double> widest_moves_;           // by asset
};

} // namespace quantail
