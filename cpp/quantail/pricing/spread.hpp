#pragma once

#include "quantail/pricing/underlying.hpp"

namespace quantail {

/// Pays (S - ratio * against - strike)+.
///
/// Given one price, the outer, that is `size` calls or puts on the other, the inner, whose strike
/// is a line in the outer price. The outer price is integrated out.
class Spread final : public Pricer {
public:
    struct Terms {
        Delivery delivery;
        std::size_t against;
        double ratio;
        double strike;
        std::optional<double> against_maturity; // of that futures contract

        static Terms read(TermReader& terms) {
            return {Delivery::read(terms).following_rates(), terms.get<std::size_t>("against"),
                    terms.get("ratio"), terms.get("strike"), terms.find("against_maturity")};
        }
        [[nodiscard]] Delivery leg(bool is_against) const {
            Delivery own = delivery;
            if (is_against) {
                own.asset = against;
                own.future_maturity = against_maturity;
            }
            return own;
        }
    };

    Spread(const Terms& terms, Market& market);

    [[nodiscard]] Price price_today(std::uint64_t seed) const override;
    void add_value(const MarketState& state, double quantity, double* values) const override;
    [[nodiscard]] bool is_revalued() const override { return inner_.years_left > 0.0; }
    [[nodiscard]] Exposure log_discount() const override { return inner_.log_discount; }

private:
    /// Of the two states' moves from `start` to maturity.
    [[nodiscard]] double correlation(double start) const;
    void choose_nodes();
    /// Where the two prices combine into one: Margrabe's formula, or Bachelier's.
    void add_closed_form(const MarketState& state, double scale, double* values) const;

    bool is_swapped_; // the inner asset is `against`
    Underlying inner_;
    Underlying outer_;
    bool has_value_; // the model can give one
    double sign_;
    double size_;
    Line strike_;
    double correlation_ = 0.0; // after the horizon
    std::vector<QuadratureNode> nodes_;
    std::unique_ptr<ClaimPricer> pricer_;
};

inline const bool spread_registered = register_strip<Spread>("spread");

} // namespace quantail
