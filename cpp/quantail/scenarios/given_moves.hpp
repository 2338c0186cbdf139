// Market states from moves that are given: by history, or as shocks.
#pragma once

#include <functional>
#include <span>

#include "quantail/market/market_state.hpp"

namespace quantail {

/// Writes a driver's move by some time, for each scenario: a log return, or a change in price if
/// the model allows negative prices. It is from the spot, or from the forward curve.
using Moves = std::function<void(std::size_t driver, double time, double* moves)>;

/// Each driver takes its moves on each of its dates.
void replay(const StateLayout& layout, const Market& market, const Moves& moves,
            const MarketState& state);

/// One observation alone takes the given states. It serves pricers that read nothing else.
MarketState shock_one(const StateLayout& layout, const Kernels& kernels, std::size_t observation,
                      std::span<const double> states, Matrix& storage);

} // namespace quantail
