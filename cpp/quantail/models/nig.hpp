#pragma once

#include "quantail/laws/nig.hpp"
#include "quantail/market/model.hpp"

namespace quantail {

/// ln(S / spot) at time t is NIG(alpha, beta, delta t, mu t). Prices use this same law, as the
/// paper's fourth example does.
class NigModel final : public Model {
public:
    NigModel(const Terms& terms, double /*rate*/)
        : Model(terms), alpha_(terms.get("alpha")), beta_(terms.get("beta")),
          delta_(terms.get("delta")), mu_(terms.get("mu")) {}

    [[nodiscard]] bool has_jumps() const override { return true; }

    [[nodiscard]] std::unique_ptr<Law> shock_law(double years) const override {
        return std::make_unique<NigLaw>(alpha_, beta_, delta_ * years, mu_ * years);
    }

    [[nodiscard]] Transition scenario_step(double /*years*/) const override {
        return {1.0, 0.0, 1.0};
    }

    /// It gives the forward price alone.
    [[nodiscard]] Transition pricing_step(double years,
                                          std::optional<double> /*implied_vol*/) const override {
        return {1.0, years > 0.0 ? years * NigLaw(alpha_, beta_, delta_, mu_).cumulant(1.0) : 0.0,
                0.0};
    }

    [[nodiscard]] double mean_digital(const Exercise& option) const override {
        return beyond_strike(option, option.sign, [](double) { return 1.0; });
    }

    /// A put's payoff is bounded, so it integrates safely. A call follows by parity.
    [[nodiscard]] double mean_vanilla(const Exercise& option) const override {
        const double put = beyond_strike(
            option, -1.0, [&](double x) { return option.strike - spot() * std::exp(x); });
        return option.sign > 0.0 ? put + lognormal(option.years, {}).forward - option.strike : put;
    }

private:
    [[nodiscard]] double beyond_strike(const Exercise& option, double side,
                                       const std::function<double(double)>& payoff) const {
        return DensityGrid(*shock_law(option.years))
            .expectation(payoff, side, std::log(option.strike / spot()));
    }

    double alpha_;
    double beta_;
    double delta_;
    double mu_;
};

} // namespace quantail
