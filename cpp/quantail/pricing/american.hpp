#pragma once

#include "quantail/pricing/european.hpp"

namespace quantail {

/// A call or put that may be exercised on any day. It is not exercised before the horizon, or
/// before its maturity if that is sooner.
class American final : public Pricer {
public:
    using Terms = OptionTerms;

    American(const Terms& terms, Market& market);

    [[nodiscard]] Price price_today(std::uint64_t seed) const override;
    void add_value(const MarketState& state, double quantity, double* values) const override;
    [[nodiscard]] Smoothness smoothness() const override {
        const auto [width, error] = european_.smoothness();
        return {width, error + tolerance_};
    }
    [[nodiscard]] bool is_revalued() const override { return european_.is_revalued(); }
    [[nodiscard]] double forgone_exercise() const override;

private:
    European european_;
    double sign_;
    double strike_;
    double tolerance_;
    Surface premium_;
};

inline const bool american_registered = register_instrument<American>("american");

} // namespace quantail
