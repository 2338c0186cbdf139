// What moves beside an asset's own state. Each is simulated as an asset is.
#pragma once

#include "quantail/market/model.hpp"

namespace quantail {

/// Its state is J.
class SpikeDriver final : public Model {
public:
    explicit SpikeDriver(const Spikes& spikes)
        : Model({"spikes", {{"spot", 0.0}}}, false), law_(spikes) {}

    [[nodiscard]] bool has_jumps() const override { return true; }
    [[nodiscard]] std::unique_ptr<ShockMap> shock_map(double years) const override {
        return law_.gain_map(years);
    }
    [[nodiscard]] Transition scenario_step(double years) const override {
        return {law_.decay(years), 0.0, 1.0};
    }

private:
    Spikes law_;
};

/// Its price multiplies every implied volatility of the asset, and has mean 1. It is observed at
/// the horizon alone, so one step takes it there.
class VolDriver final : public Model {
public:
    explicit VolDriver(const Terms& terms)
        : Model({"vol", {{"spot", 1.0}}}, true), vol_(terms.get("vol_of_vol")),
          reversion_(terms.find("vol_reversion").value_or(0.0)) {}

    [[nodiscard]] double reversion() const override { return reversion_; }
    [[nodiscard]] Transition scenario_step(double years) const override {
        Transition step = Transition::reverting(years, reversion_, 0.0, vol_);
        step.intercept = -step.variance / 2.0;
        return step;
    }

private:
    double vol_;
    double reversion_;
};

} // namespace quantail
