// Positions in today's market, with or without a shock, by the pricers of the simulation.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "quantail/market/market.hpp"

namespace quantail {

/// Each method returns a model value for each of `rows`, in the book's currency, or NaN where the
/// model has none. A given `price` is not used. `cancellation_check` stops the work by throwing.
class Revaluation {
public:
    using Rows = std::span<const std::size_t>;
    using Check = std::function<void()>;

    Revaluation(const Kernels& kernels, MarketTerms market, std::vector<Terms> positions);

    /// The values just after a shock. No time passes.
    [[nodiscard]] std::vector<double> values(const Shock& shock, Rows rows,
                                             const Check& cancellation_check) const;
    /// The gains over some years in which no price or rate moves, with the cash paid by then.
    [[nodiscard]] std::vector<double> gains_by(double years, Rows rows,
                                               const Check& cancellation_check) const;

private:
    const Kernels& kernels_;
    MarketTerms market_;
    std::vector<Terms> positions_;
};

} // namespace quantail
