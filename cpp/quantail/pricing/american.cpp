#include "quantail/pricing/american.hpp"

#include "quantail/pricing/methods/early_exercise.hpp"

namespace quantail {

American::American(const Terms& terms, Market& market)
    : european_({terms}, market), sign_(terms.sign), strike_(terms.strike) {
    const Underlying& underlying = european_.underlying();
    const PricingModel& model = underlying.model;
    if (underlying.has_any_jumps()) {
        throw InputError("an American option cannot be valued on an asset with jumps.");
    }
    const double move = std::sqrt(model.pricing_step(0.0, market.horizon(), {}).variance);
    tolerance_ = 2e-6 * move * (model.is_log() ? model.spot() : 1.0) + 1e-10 * std::abs(strike_);
    if (underlying.years_left > 0.0) {
        const EarlyExercise::Option option{sign_, strike_, underlying.maturity,
                                           market.asset(underlying.asset).interest->today};
        premium_ = underlying.tabulate(
            [&](const PathLaw& law, double reach) { return EarlyExercise(law, option, reach); },
            tolerance_);
    }
}

/// A hedge lays bare the change in value over a short horizon, which is far smaller than the grid's
/// error. So today is solved on the same grid as the horizon, and that error cancels.
Price American::price_today(std::uint64_t seed) const {
    const Underlying& underlying = european_.underlying();
    const Market& market = underlying.market;
    const Interval states =
        underlying.years_left > market.horizon() ? underlying.table_states() : Interval{0.0, 0.0};
    const double centre = (states.low + states.high) / 2.0;
    const EarlyExercise premium(
        {underlying.model, underlying.quotes_today, 0.0, centre},
        {sign_, strike_, underlying.maturity, market.asset(underlying.asset).interest->today},
        states.high - centre);
    return {std::max(european_.price_today(seed).value + premium(-centre),
                     sign_ * (underlying.model.spot() - strike_))};
}

/// Exercise gains the interest on the strike, less the carry of the asset, where that passes the
/// time value. This is its mean along a straight path into the money.
double American::forgone_exercise() const {
    const Underlying& underlying = european_.underlying();
    if (premium_.empty()) {
        return 0.0;
    }
    constexpr int places = 10;
    constexpr double deviations = 2.5;
    const PricingModel& model = underlying.model;
    const Market& market = underlying.market;
    const Transition wait = model.pricing_step(0.0, market.horizon(), underlying.quotes_today);
    const double discount = market.payment(underlying.asset, market.horizon()).to_today;
    const PriceLaw law(model, underlying.remaining.variance, underlying.years_left);
    double sum = 0.0;
    for (int k = 0; k < places; ++k) {
        const double state = sign_ * deviations * std::sqrt(wait.variance) * (k + 0.5) / places;
        const double later = model.price(model.base(market.horizon()),
                                         wait.slope * state + model.mean_state(wait, 0.0));
        const double gain =
            sign_ * (model.price(model.spot(), state) - strike_ - discount * (later - strike_));
        const double forward =
            model.price(underlying.base, underlying.remaining.slope * state + underlying.drift);
        double held = underlying.payment.to_horizon * law.mean({sign_, false}, forward, strike_);
        const double unmoved_vol = 0.0;
        premium_.add(market.kernels(), 1.0, &state, &unmoved_vol, &held, 1);
        const double exercised =
            sign_ * (model.price(model.base(market.horizon()), state) - strike_);
        sum += std::max(gain - std::max(held - exercised, 0.0), 0.0);
    }
    return sum / places;
}

void American::add_value(const MarketState& state, double quantity, double* values) const {
    const Scratch work(state);
    if (premium_.empty()) {
        european_.add_value(state, quantity, values);
        return;
    }
    const Underlying& underlying = european_.underlying();
    double* held = work.filled(0.0);
    european_.add_value(state, 1.0, held);
    premium_.add(state.kernels, 1.0, state.state(underlying.observation),
                 state.log_vol_factors(underlying, work.row()), held, state.size);
    const double* price = state.price(underlying.observation);
    for (std::size_t j = 0; j < state.size; ++j) {
        values[j] += quantity * std::max(held[j], sign_ * (price[j] - strike_));
    }
}

} // namespace quantail
