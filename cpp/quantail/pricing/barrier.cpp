#include "quantail/pricing/barrier.hpp"

namespace quantail {

Barrier::Barrier(const Terms& terms, Market& market)
    : fixings_(terms.delivery, {terms.fixings}, market),
      vanilla_({static_cast<const OptionTerms&>(terms)}, market),
      terms_{terms.sign, terms.strike, terms.level, terms.kind.starts_with("down") ? 1.0 : -1.0},
      knocks_in_(terms.kind.ends_with("in")) {
    const Underlying& underlying = vanilla_.underlying();
    if (fixings_.after_horizon().size() > 1) {
        const double size =
            std::abs(terms_.strike) + std::abs(underlying.model.spot()) +
            (underlying.model.is_log() ? 0.0 : std::sqrt(underlying.variance_today()));
        survival_ = underlying.tabulate(
            [&](const PathLaw& law, double reach) {
                return Survival(market, law, terms_, fixings_.after_horizon(), reach);
            },
            1e-9 * size);
    }
}

Price Barrier::price_today(std::uint64_t seed) const {
    const Underlying& underlying = vanilla_.underlying();
    require_no_jumps(underlying.has_any_jumps());
    if (underlying.model.is_log() && !(underlying.variance_today() < 400.0)) {
        return {infinity}; // the grid's prices would overflow
    }
    const PathLaw law(underlying.model, underlying.quotes_today, 0.0);
    const double untouched = underlying.payment.to_today *
                             Survival(underlying.market, law, terms_, fixings_.dates, 0.0)(0.0);
    return {knocks_in_ ? vanilla_.price_today(seed).value - untouched : untouched};
}

void Barrier::add_survivor(const MarketState& state, double* values) const {
    const Scratch work(state);
    const Underlying& underlying = vanilla_.underlying();
    if (underlying.years_left == 0.0) {
        vanilla_.add_value(state, 1.0, values);
    } else if (!survival_.empty()) {
        survival_.add(state.kernels, state.discount(underlying.payment),
                      state.state(underlying.observation),
                      state.log_vol_factors(underlying, work.row()), values, state.size);
    } else {
        const double* forwards = state.forwards(underlying, work.row());
        const double* stdevs = state.stdevs(underlying, work.row());
        terms_.for_each_part([&](double amount, Claim claim, double strike) {
            const Scratch own(state);
            state.kernels.add_formula({claim.sign, claim.is_digital, underlying.model.is_log()},
                                      amount * state.discount(underlying.payment), forwards,
                                      own.filled(strike), stdevs, values, state.size);
        });
    }
}

void Barrier::add_value(const MarketState& state, double quantity, double* values) const {
    const Scratch work(state);
    const Kernels& kernels = state.kernels;
    double* clearance = work.filled(infinity);
    for (const std::size_t observation : fixings_.observations) {
        kernels.keep_minimum({terms_.safe_side, -terms_.safe_side * terms_.level},
                             state.price(observation), clearance, state.size);
    }
    double* is_alive = work.filled(0.0);
    kernels.add_step(knocks_in_ ? -1.0 : 1.0, {1.0, 0.0}, clearance, is_alive, state.size);
    double* survivor = work.filled(0.0);
    add_survivor(state, survivor);
    // One unit is summed first, so that an option that never knocked in is worth exactly 0.
    double* unit = work.filled(0.0);
    if (knocks_in_) {
        vanilla_.add_value(state, 1.0, unit);
    }
    kernels.add_product(is_alive, survivor, unit, state.size);
    kernels.add_scaled(quantity, unit, values, state.size);
}

} // namespace quantail
