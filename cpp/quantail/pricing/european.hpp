#pragma once

#include "quantail/pricing/underlying.hpp"

namespace quantail {

/// Pays (sign (S - strike))+, or, as a digital, 1 if that is above 0.
class European final : public Pricer {
public:
    struct Terms : OptionTerms {
        bool is_digital = false;

        static Terms read(TermReader& terms) {
            Terms own{OptionTerms::read(terms), terms.kind() == "digital"};
            own.delivery.follows_rates = true;
            return own;
        }
    };

    European(const Terms& terms, Market& market);

    [[nodiscard]] Price price_today(std::uint64_t /*seed*/) const override {
        return {underlying_.payment.to_today * underlying_.mean_today(claim_, strike_)};
    }

    void add_value(const MarketState& state, double quantity, double* values) const override;
    [[nodiscard]] Smoothness smoothness() const override { return underlying_.smoothness(); }
    [[nodiscard]] Exposure log_discount() const override { return underlying_.log_discount; }

    [[nodiscard]] const Underlying& underlying() const { return underlying_; }
    [[nodiscard]] bool is_revalued() const override { return underlying_.years_left > 0.0; }

private:
    Underlying underlying_;
    Claim claim_;
    double strike_;
    Line d2_{};
    std::unique_ptr<ClaimPricer> pricer_; // for all but the commonest cases
};

inline const bool european_registered = register_strip<European>("european");
inline const bool digital_registered = register_strip<European>("digital");

} // namespace quantail
