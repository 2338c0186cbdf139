#pragma once

#include "quantail/payoffs/underlying.hpp"

namespace quantail {

/// Pays (S - ratio * against - strike)+.
class Spread final : public Payoff {
public:
    Spread(const Terms& terms, Market& market);

    [[nodiscard]] Price price_today(const PricingContext& context) const override;
    void add_value(const Paths& paths, double quantity, double* values) const override;

private:
    double maturity_;
    Underlying asset_;
    Underlying against_;
    double ratio_;
    double strike_;
    double correlation_; // of the two log prices at maturity
};

} // namespace quantail
