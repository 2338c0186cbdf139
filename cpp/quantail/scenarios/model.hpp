// What moves a price in scenarios. Pricers see only its base, the `PricingModel`.
#pragma once

#include <memory>

#include "quantail/base/registry.hpp"
#include "quantail/market/pricing_model.hpp"
#include "quantail/scenarios/garch.hpp"

namespace quantail {

/// Derive from `GaussianModel` or `JumpModel`, which settle what Z is in a step.
class Model : public PricingModel {
public:
    /// The step that scenarios take from time `start`.
    [[nodiscard]] virtual Transition scenario_step(double start, double years) const = 0;

    /// If there is one, scenarios follow it, and `scenario_step` gives only their usual size.
    [[nodiscard]] virtual const GarchProcess* garch() const { return nullptr; }

    /// The law of Z, if the model has jumps.
    [[nodiscard]] virtual std::unique_ptr<Law> shock_law(double years) const = 0;
    /// From a normal to Z.
    [[nodiscard]] virtual std::unique_ptr<ShockMap> shock_map(double years) const {
        return map_to(shock_law(years));
    }

private:
    friend class GaussianModel;
    friend class JumpModel;
    friend class SpikeFactor;
    using PricingModel::PricingModel;
};

/// A model whose steps are normal. It cannot be given another law by mistake.
class GaussianModel : public Model {
public:
    GaussianModel(const Level& level, bool is_log) : Model(level, is_log) {}

    [[nodiscard]] bool has_jumps() const final { return false; }
    [[nodiscard]] std::unique_ptr<Law> shock_law(double /*years*/) const final { return nullptr; }

    /// Unless it says otherwise, it prices under its own law, with no risk premium, as suits a
    /// commodity that cannot be carried.
    [[nodiscard]] Transition pricing_step(double start, double years,
                                          const Quotes& quotes) const override;
};

/// A log price with independent steps of any law. It prices under that same law.
class JumpModel : public Model {
public:
    explicit JumpModel(const Level& level) : Model(level, true) {}

    /// ln E[exp(Z)] for a step of one year.
    [[nodiscard]] virtual double log_growth() const = 0;

    [[nodiscard]] bool has_jumps() const final { return true; }
    [[nodiscard]] Transition scenario_step(double /*start*/, double /*years*/) const final {
        return {1.0, 0.0, 1.0};
    }
    /// It gives the forward price alone.
    [[nodiscard]] Transition pricing_step(double /*start*/, double years,
                                          const Quotes& /*quotes*/) const final {
        return {1.0, years > 0.0 ? years * log_growth() : 0.0, 0.0};
    }
    [[nodiscard]] std::optional<double> own_mean(Claim claim, double strike,
                                                 double years) const final;
};

using ModelFactory = std::unique_ptr<Model> (*)(TermReader&, const DiscountCurve&);

/// The class must be built from a factory's arguments.
template <class Derived> bool register_model(const char* kind) noexcept {
    return Registry<ModelFactory>::add(
        kind, [](TermReader& terms, const DiscountCurve& curve) -> std::unique_ptr<Model> {
            return std::make_unique<Derived>(terms, curve);
        });
}

std::unique_ptr<Model> make_model(TermReader& terms, const DiscountCurve& curve);

} // namespace quantail
