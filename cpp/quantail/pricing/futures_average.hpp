#pragma once

#include "quantail/pricing/underlying.hpp"

namespace quantail {

/// An Asian option on a futures curve. Each fixing is the price for delivery on that date, or else
/// that of one contract. The sum of the fixings to come is taken as lognormal, with its exact
/// variance on today's curve (Levy, 1992), or is normal if the prices are.
class FuturesAverage final : public Pricer {
public:
    struct Terms : OptionTerms {
        Schedule fixings;

        static Terms read(TermReader& terms) {
            return {OptionTerms::read(terms), Schedule::read(terms, "fixings")};
        }
    };

    FuturesAverage(const Terms& terms, Market& market);

    [[nodiscard]] Price price_today(std::uint64_t seed) const override;
    void add_value(const MarketState& state, double quantity, double* values) const override;
    [[nodiscard]] bool is_revalued() const override { return last_.years_left > 0.0; }
    [[nodiscard]] Exposure log_discount() const override { return last_.log_discount; }

private:
    struct Fixing {
        double date;
        Contract contract;
        double forward; // today's
        std::size_t observation;
    };

    /// Of the sum of some fixings, or of its log, as seen from `start`.
    [[nodiscard]] double variance(std::span<const Fixing> fixings, double start) const;

    Underlying last_;
    Formula formula_;
    double strike_; // of the sum
    std::vector<Fixing> fixings_;
    std::size_t known_ = 0; // by the horizon
    double stdev_ = 0.0;    // of those after it
};

inline const bool futures_average_registered =
    register_instrument<FuturesAverage>("futures_average");

} // namespace quantail
