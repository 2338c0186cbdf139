// The law of one asset's price. Its state is the log return since today, y = ln(S / spot).
#pragma once

#include <cmath>
#include <memory>
#include <optional>

#include "quantail/laws/law.hpp"
#include "quantail/market/lognormal.hpp"
#include "quantail/support/terms.hpp"

namespace quantail {

/// An exact step of the state: y' = slope y + intercept + sqrt(variance) Z.
struct Transition {
    double slope = 1.0;
    double intercept = 0.0;
    double variance = 0.0;

    /// ln(E[S'] / spot), from the state y.
    [[nodiscard]] double log_growth(double y = 0.0) const {
        return slope * y + intercept + variance / 2.0;
    }
};

/// A European option, for its value today. `sign` is +1 for a call and -1 for a put.
struct Exercise {
    double sign;
    double strike;
    double years;
    std::optional<double> implied_vol;
};

class Model {
public:
    explicit Model(const Terms& terms) : spot_(terms.get("spot")) {}
    virtual ~Model() = default;

    [[nodiscard]] double spot() const { return spot_; }

    /// The rate at which a shock fades. It sets how the shocks of two assets correlate over a step.
    [[nodiscard]] virtual double reversion() const { return 0.0; }

    /// The income on a holding of the asset, as a continuous rate.
    [[nodiscard]] virtual double dividend_yield() const { return 0.0; }

    /// If true, Z in a step has the law `shock_law`, and is independent of the other assets.
    [[nodiscard]] virtual bool has_jumps() const { return false; }
    [[nodiscard]] virtual std::unique_ptr<Law> shock_law(double /*years*/) const { return nullptr; }

    /// The step that scenarios take.
    [[nodiscard]] virtual Transition scenario_step(double years) const = 0;

    /// The step under which payoffs are priced.
    [[nodiscard]] virtual Transition pricing_step(double years,
                                                  std::optional<double> implied_vol) const = 0;

    /// The price at a later date, under the pricing step.
    [[nodiscard]] Lognormal lognormal(double years, std::optional<double> implied_vol) const {
        const Transition step = pricing_step(years, implied_vol);
        return {spot_ * std::exp(step.log_growth()), step.variance};
    }

    /// Payoffs' means under the pricing law.
    [[nodiscard]] virtual double mean_vanilla(const Exercise& option) const {
        return lognormal(option.years, option.implied_vol).option(option.sign, option.strike);
    }
    [[nodiscard]] virtual double mean_digital(const Exercise& option) const {
        return lognormal(option.years, option.implied_vol).digital(option.sign, option.strike);
    }

private:
    double spot_;
};

std::unique_ptr<Model> make_model(const Terms& terms, double rate);

} // namespace quantail
