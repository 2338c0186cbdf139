#pragma once

#include "quantail/pricing/fixings.hpp"

namespace quantail {

/// Pays (sign (A - strike))+, where A is the arithmetic mean of the fixings.
class Asian final : public Pricer {
public:
    struct Terms : OptionTerms {
        Schedule fixings;

        static Terms read(TermReader& terms) {
            return {OptionTerms::read(terms), Schedule::read(terms, "fixings")};
        }
    };

    Asian(const Terms& terms, Market& market);

    [[nodiscard]] Price price_today(std::uint64_t seed) const override;
    void add_value(const MarketState& state, double quantity, double* values) const override;
    [[nodiscard]] bool is_revalued() const override { return underlying_.years_left > 0.0; }

private:
    void tabulate();
    /// The mean of the sum of the fixings after the horizon.
    double* later_forward(const MarketState& state, double* out) const;
    /// Adds the mean of a put on that sum.
    void add_put(const MarketState& state, const double* forward, const double* strike,
                 double* out) const;

    Fixings fixings_;
    Underlying underlying_;
    double sign_;
    double strike_; // of the sum
    /// Each later fixing's forward, or its log, against the state. Equal slopes are merged.
    std::vector<Line> forwards_;
    double stdev_ = 0.0; // of the later sum, if it is normal
    /// The put over the forward, against ln(strike / forward), for a lognormal sum. Its second
    /// variable is the state if that reverts, and otherwise the volatility factor.
    Surface put_;
};

inline const bool asian_registered = register_instrument<Asian>("asian");

} // namespace quantail
