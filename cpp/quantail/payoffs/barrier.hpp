#pragma once

#include "quantail/payoffs/fixings.hpp"

namespace quantail {

/// A call or put that is knocked in or out by a fixing on or beyond a level.
class Barrier final : public Payoff {
public:
    Barrier(const Terms& terms, Market& market)
        : option_(terms, market), level_(terms.get("barrier_level")),
          safe_side_(terms.get("safe_side")), knocks_in_(terms.get("knocks_in") != 0.0) {}

    [[nodiscard]] Price price_today(const PricingContext& context) const override;
    void add_value(const Paths& paths, double quantity, double* values) const override;

private:
    /// The payoff's mean over paths that never touch the barrier.
    [[nodiscard]] double untouched_value() const;

    FixingOption option_;
    double level_;
    double safe_side_; // +1 if the barrier lies below the prices that survive, -1 if above
    bool knocks_in_;
};

} // namespace quantail
