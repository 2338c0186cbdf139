// Positions in today's market, by the pricers of the simulation.
#pragma once

#include <functional>
#include <limits>
#include <vector>

#include "quantail/market/market.hpp"

namespace quantail {

/// The model's, in the book's currency. NaN where it has none.
struct PositionValue {
    double today = std::numeric_limits<double>::quiet_NaN();
    /// At the horizon, if no price or rate has moved. It includes the cash paid by then.
    double unmoved = std::numeric_limits<double>::quiet_NaN();
};

/// A given `price` is not used. `unmoved` is filled in only if the market revalues.
std::vector<PositionValue> value_positions(const Kernels& kernels, const MarketTerms& terms,
                                           const std::vector<Terms>& positions,
                                           const std::function<void()>& cancellation_check);

} // namespace quantail
