#pragma once

#include "quantail/scenarios/model.hpp"

namespace quantail {

/// dx = reversion (level - x) dt + vol dW, where x is the log price (exp_ou) or the price (ou).
template <bool IsLog> class Reverting final : public GaussianModel {
public:
    Reverting(TermReader& terms, const DiscountCurve& /*curve*/)
        : GaussianModel(Level::read(terms), IsLog), vol_(terms.get("vol")),
          reversion_(terms.get("reversion")),
          level_(state(spot(), terms.find("level").value_or(spot()))) {}

    /// The level to which the price reverts stays where it was.
    void move_price(Move move) override {
        const double level = price(spot(), level_);
        GaussianModel::move_price(move);
        level_ = has_curve() ? level_ : state(spot(), level);
    }
    [[nodiscard]] double reversion() const override { return reversion_; }

    [[nodiscard]] Transition scenario_step(double /*start*/, double years) const override {
        return Transition::reverting(years, reversion_, level_, vol_);
    }

private:
    double vol_;
    double reversion_;
    double level_;
};

inline const bool exp_ou_registered = register_model<Reverting<true>>("exp_ou");
inline const bool ou_registered = register_model<Reverting<false>>("ou");

} // namespace quantail
