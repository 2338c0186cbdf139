#pragma once

#include "quantail/base/tables/surface.hpp"
#include "quantail/pricing/methods/path_law.hpp"
#include "quantail/pricing/methods/price_law.hpp"
#include "quantail/pricing/pricer.hpp"

namespace quantail {

/// The terms that every call and put has.
struct OptionTerms {
    Delivery delivery;
    double sign; // +1 for a call, -1 for a put
    double strike;

    static OptionTerms read(TermReader& terms) {
        OptionTerms own{Delivery::read(terms), terms.get("sign"), terms.get("strike")};
        own.delivery.strike = own.strike;
        return own;
    }
};

/// A forward quote, with the payment at its maturity, and what the pricers on it share.
struct Underlying : ForwardQuote {
    Underlying(const Delivery& delivery, Market& open_market, bool has_vega)
        : ForwardQuote(delivery, open_market, has_vega), payment(market.payment(asset, maturity)),
          log_discount(market.asset(asset).interest->log_discount(
              market.horizon(), delivery.follows_rates ? years_left : 0.0)) {}

    [[nodiscard]] bool has_any_jumps() const { return model.has_jumps() || model.spikes(); }
    /// A claim's mean.
    [[nodiscard]] double mean_today(Claim claim, double strike) const;

    /// True if Black's formula with one variance gives a claim's value.
    [[nodiscard]] bool is_plain_lognormal() const {
        return model.is_log() && !spikes && !vol && !smile;
    }
    /// Black's d2 against the state, for such a claim with some variance left.
    [[nodiscard]] Line d2(double strike) const;
    [[nodiscard]] Smoothness smoothness() const;

    /// A table of some value at the horizon against the state, for every implied volatility.
    /// `value` is given the law from there, and how far u reaches. It returns a function of u.
    [[nodiscard]] Surface
    tabulate(const std::function<std::function<double(double)>(const PathLaw&, double)>& value,
             double tolerance) const;
    /// The states that such a table covers.
    [[nodiscard]] Interval table_states() const {
        return market.reach_of(observation, Market::table_deviations);
    }
    /// The logs of the factors on the implied volatility that a table must cover.
    [[nodiscard]] Interval vol_reach() const;
    static constexpr double vol_step = 0.15; // between a table's curves

    Payment payment;
    Exposure log_discount; // of that payment
};

} // namespace quantail
