#pragma once

#include "quantail/scenarios/model.hpp"

namespace quantail {

/// Scenarios follow a `GarchProcess`. Options are priced as under the models gbm and normal.
class GarchModel final : public GaussianModel {
public:
    GarchModel(TermReader& terms, const DiscountCurve& curve)
        : GaussianModel(Level::read(terms), terms.get<bool>("is_log")), curve_(curve),
          vol_(terms.get("vol")), dividend_yield_(terms.find("dividend_yield").value_or(0.0)),
          process_{{terms.get("omega"), terms.get("alpha_up"), terms.get("alpha_down"),
                    terms.get("beta"), terms.get("df"), terms.get("skew")},
                   square(vol_) / terms.get("steps_a_year"),
                   1.0 / terms.get("steps_a_year"),
                   terms.find("drift").value_or(curve.zero_rate(0.0)),
                   is_log(),
                   terms.find("largest_move")} {}

    [[nodiscard]] double dividend_yield() const override { return dividend_yield_; }
    [[nodiscard]] bool is_carried() const override { return is_log(); }
    [[nodiscard]] const GarchProcess* garch() const override { return &process_; }

    [[nodiscard]] Transition scenario_step(double /*start*/, double years) const override {
        return {1.0, process_.drift * years, process_.variance_until(years)};
    }

    [[nodiscard]] Transition pricing_step(double /*start*/, double years,
                                          const Quotes& quotes) const override {
        const double variance = square(quotes.implied_vol.value_or(vol_)) * years;
        const double carry =
            curve_.zero_rate(years) - quotes.dividend_yield.value_or(dividend_yield_);
        return {1.0, is_log() ? carry * years - variance / 2.0 : 0.0, variance};
    }

private:
    DiscountCurve curve_;
    double vol_;
    double dividend_yield_;
    GarchProcess process_;
};

inline const bool garch_registered = register_model<GarchModel>("garch");

} // namespace quantail
