#include "quantail/pricing/asian.hpp"

#include <algorithm>

namespace quantail {

Asian::Asian(const Terms& terms, Market& market)
    : fixings_(terms.delivery, terms.fixings, market), underlying_(terms.delivery, market, true),
      sign_(terms.sign), strike_(terms.strike * static_cast<double>(fixings_.dates.size())) {
    if (fixings_.after_horizon().empty()) {
        return;
    }
    const PricingModel& model = underlying_.model;
    const PathLaw law(model, underlying_.quotes, market.horizon());
    const PriceSum sum(market.kernels(), law, fixings_.after_horizon());
    stdev_ = std::sqrt(sum.variance());
    if (model.is_log() && model.reversion() > 0.0) {
        for (const double date : fixings_.after_horizon()) {
            const Transition step = law.step(date - law.start());
            forwards_.push_back({step.slope, std::log(law.forward(law.anchor(date), step, 0.0))});
        }
    } else if (model.is_log()) {
        forwards_ = {{1.0, std::log(sum.forward())}};
    } else {
        forwards_ = {{0.0, sum.forward()}};
        for (const double date : fixings_.after_horizon()) {
            forwards_[0].slope += law.step(date - law.start()).slope;
        }
    }
    if (model.is_log() && market.revalues()) {
        tabulate();
    }
}

void Asian::tabulate() {
    const Market& market = underlying_.market;
    const bool reverts = underlying_.model.reversion() > 0.0;
    if (reverts && underlying_.vol) {
        throw InputError(
            "an Asian option cannot be revalued under both reversion and a volatility factor.");
    }
    const auto sum_at = [&](double v) {
        const PathLaw law(underlying_.model, underlying_.quotes, market.horizon(), 0.0,
                          reverts ? 1.0 : std::exp(v));
        return PriceSum(market.kernels(), law, fixings_.after_horizon(), reverts ? v : 0.0);
    };
    const Interval range =
        reverts ? market.reach(underlying_.asset, market.horizon(), Market::table_deviations)
                : underlying_.vol_reach();
    const double widest = std::max(sum_at(range.high).widest_stdev(), 1e-8);
    const double half = std::min(8.0 * widest + square(widest), 15.0);
    put_ = Surface(range, Underlying::vol_step, [&](double v) {
        const PriceSum sum = sum_at(v);
        const auto put = [&](double m) {
            market.check_cancellation();
            return sum.put(sum.forward() * std::exp(m)) / sum.forward();
        };
        return Curve(Curve::pointwise(put), {{-half, half}, 1e-7 * widest + 1e-14});
    });
}

/// An option that is revalued uses one formula on both days, so that its error largely cancels.
Price Asian::price_today(std::uint64_t seed) const {
    require_no_jumps(underlying_.has_any_jumps());
    const PathLaw law(underlying_.model, underlying_.quotes_today, 0.0);
    const PriceSum sum(underlying_.market.kernels(), law, fixings_.dates);
    const Price put =
        underlying_.years_left > 0.0
            ? Price{sum.put(strike_)}
            : sum.simulated_put(strike_, seed, [&] { underlying_.market.check_cancellation(); });
    const double scale = underlying_.payment.to_today / static_cast<double>(fixings_.dates.size());
    return {scale * (put.value + (sign_ > 0.0 ? sum.forward() - strike_ : 0.0)),
            scale * put.standard_error};
}

double* Asian::later_forward(const MarketState& state, double* out) const {
    const Scratch work(state);
    std::fill_n(out, state.size, 0.0);
    double* part = work.row();
    for (const Line& line : forwards_) {
        state.kernels.affine(line, state.state(underlying_.observation), part, state.size);
        if (underlying_.model.is_log()) {
            state.kernels.scaled_exp(1.0, part, part, state.size);
        }
        state.kernels.add_scaled(1.0, part, out, state.size);
    }
    return out;
}

void Asian::add_put(const MarketState& state, const double* forward, const double* strike,
                    double* out) const {
    const Scratch work(state);
    if (put_.empty()) {
        const double left = std::sqrt(underlying_.remaining.variance);
        const double* stdevs =
            state.stdevs(underlying_, work.row(), left > 0.0 ? stdev_ / left : 0.0);
        state.kernels.add_formula({-1.0, false, false}, 1.0, forward, strike, stdevs, out,
                                  state.size);
        return;
    }
    double* moneyness = work.row();
    for (std::size_t j = 0; j < state.size; ++j) {
        moneyness[j] = std::clamp(strike[j] / forward[j], 1e-300, 1e300);
    }
    state.kernels.log(moneyness, moneyness, state.size);
    double* share = work.filled(0.0);
    put_.add(state.kernels, 1.0, moneyness,
             underlying_.vol ? state.log_vol_factors(underlying_, work.row())
                             : state.state(underlying_.observation),
             share, state.size);
    for (std::size_t j = 0; j < state.size; ++j) { // beyond the table, exercise is certain
        out[j] += std::max(share[j] * forward[j], strike[j] - forward[j]);
    }
}

void Asian::add_value(const MarketState& state, double quantity, double* values) const {
    const Scratch work(state);
    const Kernels& kernels = state.kernels;
    const double scale =
        quantity * state.discount(underlying_.payment) / static_cast<double>(fixings_.dates.size());
    double* strike_left = work.filled(strike_);
    for (const std::size_t observation : fixings_.observations) {
        kernels.add_scaled(-1.0, state.price(observation), strike_left, state.size);
    }
    if (forwards_.empty()) {
        kernels.add_hinge(scale, {-sign_, 0.0}, strike_left, values, state.size);
        return;
    }
    const double* forward = later_forward(state, work.row());
    double* unit = work.filled(0.0);
    if (sign_ > 0.0) {
        kernels.combine({1.0, 0.0}, forward, -1.0, strike_left, unit, state.size);
    }
    add_put(state, forward, strike_left, unit);
    kernels.add_scaled(scale, unit, values, state.size);
}

} // namespace quantail
