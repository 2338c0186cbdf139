// The law of one asset's price. Its state is the log return since today, y = ln(S / spot).
#pragma once

#include <cmath>
#include <memory>
#include <optional>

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

class Model {
public:
    explicit Model(const Terms& terms) : spot_(terms.get("spot")) {}
    virtual ~Model() = default;

    [[nodiscard]] double spot() const { return spot_; }

    /// The rate at which a shock fades. It sets how the shocks of two assets correlate over a step.
    [[nodiscard]] virtual double reversion() const { return 0.0; }

    /// The income on a holding of the asset, as a continuous rate.
    [[nodiscard]] virtual double dividend_yield() const { return 0.0; }

    /// The step that scenarios take.
    [[nodiscard]] virtual Transition scenario_step(double years) const = 0;

    /// The step under which payoffs are priced.
    [[nodiscard]] virtual Transition pricing_step(double years,
                                                  std::optional<double> implied_vol) const = 0;

private:
    double spot_;
};

std::unique_ptr<Model> make_model(const Terms& terms, double rate);

} // namespace quantail
