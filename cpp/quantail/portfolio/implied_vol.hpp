// The volatility at which an option's own pricer gives its price.
#pragma once

#include <functional>
#include <vector>

#include "quantail/market/market.hpp"

namespace quantail {

struct ImpliedVol {
    /// NaN if no volatility gives the price.
    double vol;
    /// Then, the price that is nearest to it: with almost no volatility, or with the most.
    double bound;
};

/// Each option has the terms of a position with a `price`, which must rise with its volatility. Its
/// `implied_vol` is the first guess. `cancellation_check` stops the work by throwing.
std::vector<ImpliedVol> implied_vols(const Kernels& kernels, MarketTerms market,
                                     std::vector<Terms> options,
                                     const std::function<void()>& cancellation_check);

} // namespace quantail
