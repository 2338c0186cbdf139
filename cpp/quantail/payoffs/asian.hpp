#pragma once

#include "quantail/payoffs/fixings.hpp"

namespace quantail {

/// Pays (sign (A - strike))+, where A is the arithmetic mean of the fixings.
class Asian final : public Payoff {
public:
    Asian(const Terms& terms, Market& market) : option_(terms, market) {}

    [[nodiscard]] Price price_today(const PricingContext& context) const override;
    void add_value(const Paths& paths, double quantity, double* values) const override;

private:
    FixingOption option_;
};

} // namespace quantail
