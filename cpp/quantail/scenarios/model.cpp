#include "quantail/scenarios/model.hpp"

namespace quantail {

/// An implied volatility is Black's, or Bachelier's, on the forward price.
Transition GaussianModel::pricing_step(double start, double years, const Quotes& quotes) const {
    Transition step = scenario_step(start, years);
    if (quotes.dividend_yield || (quotes.implied_vol && spikes())) {
        throw InputError(
            "this model takes no dividend yield, and no implied volatility with spikes.");
    }
    if (quotes.implied_vol || quotes.vol_scale != 1.0) {
        const double variance = quotes.implied_vol ? square(*quotes.implied_vol) * years
                                                   : square(quotes.vol_scale) * step.variance;
        step.intercept += is_log() ? (step.variance - variance) / 2.0 : 0.0;
        step.variance = variance;
    }
    return step;
}

/// A put's payoff is bounded, so it integrates safely. A call follows by parity.
std::optional<double> JumpModel::own_mean(Claim claim, double strike, double years) const {
    const auto law = shock_law(years);
    const DensityGrid grid(*law);
    const double edge = state(spot(), strike);
    if (claim.is_digital) {
        return grid.expectation([](double) { return 1.0; }, claim.sign, edge);
    }
    const double put =
        grid.expectation([&](double x) { return strike - price(spot(), x); }, -1.0, edge);
    return claim.sign > 0.0 ? put + price(spot(), pricing_step(0.0, years, {}).intercept) - strike
                            : put;
}

} // namespace quantail
