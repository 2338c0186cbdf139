#include "quantail/market/model.hpp"

#include <algorithm>

namespace quantail {

Model::Model(const Terms& terms, bool is_log)
    : spot_(terms.get("spot")), is_log_(is_log), curve_(terms.curve) {
    if (terms.find("spike_rate").value_or(0.0) > 0.0 && terms.get("spike_size") != 0.0) {
        const Spikes spikes{terms.get("spike_rate"), terms.get("spike_size"),
                            terms.get("spike_reversion")};
        if (!(spikes.rate <= 30.0 * spikes.reversion && (spikes.size < 1.0 || !is_log))) {
            throw InputError("spikes must fade, and leave the price a finite mean.");
        }
        spikes_ = spikes;
    }
    if (!curve_.empty()) {
        curve_.insert(curve_.begin(), {0.0, spot_});
    }
}

double Model::reference(double time) const {
    if (curve_.empty() || time <= 0.0) {
        return spot_;
    }
    if (time > curve_.back().first * (1.0 + 1e-9)) {
        throw InputError("a forward curve ends before a date that the book needs.");
    }
    const auto after =
        std::partition_point(curve_.begin() + 1, curve_.end() - 1,
                             [time](const auto& point) { return point.first < time; });
    const auto& [start, price] = *(after - 1);
    return std::lerp(price, after->second, (time - start) / (after->first - start));
}

double Model::base(double time) const {
    return curve_.empty() ? spot_ : price(reference(time), -mean_state(scenario_step(time), time));
}

double Model::mean_state(const Transition& step, double years) const {
    if (is_log_) {
        return step.intercept + step.variance / 2.0 + (spikes_ ? spikes_->log_growth(years) : 0.0);
    }
    return step.intercept + (spikes_ ? spikes_->mean_gain(years) : 0.0);
}

/// A commodity that cannot be carried is priced under its own law, with no risk premium. An implied
/// volatility is Black's, or Bachelier's, on the forward price.
Transition Model::pricing_step(double years, const Quotes& quotes) const {
    Transition step = scenario_step(years);
    if (quotes.dividend_yield || (quotes.implied_vol && spikes_)) {
        throw InputError(
            "this model takes no dividend yield, and no implied volatility with spikes.");
    }
    if (quotes.implied_vol) {
        const double variance = square(*quotes.implied_vol) * years;
        step.intercept += is_log_ ? (step.variance - variance) / 2.0 : 0.0;
        step.variance = variance;
    }
    return step;
}

} // namespace quantail
