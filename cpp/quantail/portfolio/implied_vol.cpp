#include "quantail/portfolio/implied_vol.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "quantail/base/numerics.hpp"
#include "quantail/pricing/pricer.hpp"
#include "quantail/scenarios/moving_market.hpp"

namespace quantail {
namespace {

constexpr double widest_log_stdev = 7.0; // a call is then within 0.05% of its asset's price
constexpr double search_range = 1e4;     // times the first guess, each way
constexpr double vol_precision = 1e-9;
constexpr double no_time_value = 1e-10; // of the strike
constexpr int most_solver_steps = 100;

struct Trial {
    double vol;
    double excess; // of the model's price over the given one
};

/// Regula falsi, halving the value at an end that stays twice (the Illinois method).
double root_between(const std::function<Trial(double)>& attempt, Trial older, Trial newer) {
    for (int step = 0; step < most_solver_steps && newer.excess != 0.0 &&
                       std::abs(newer.vol - older.vol) > vol_precision * newer.vol;
         ++step) {
        const Trial next =
            attempt(std::lerp(newer.vol, older.vol, newer.excess / (newer.excess - older.excess)));
        if ((next.excess > 0.0) == (newer.excess > 0.0)) {
            older.excess /= 2.0;
        } else {
            older = newer;
        }
        newer = next;
    }
    return newer.vol;
}

ImpliedVol solve_for_vol(Terms option, MovingMarket& market) {
    TermReader given(option);
    const double price = given.get("price");
    const double guess = given.get("implied_vol");
    const bool is_log = market.pricing_model(given.get<std::size_t>("asset")).is_log();
    const double most =
        is_log ? widest_log_stdev / std::sqrt(given.get("maturity")) : guess * search_range;
    const auto attempt = [&](double vol) {
        market.check_cancellation();
        option.values["implied_vol"] = vol;
        TermReader terms(option);
        double excess = -price;
        make_instrument(terms, market, [&](std::unique_ptr<Pricer> pricer) {
            excess += pricer->price_today(0).value;
        });
        market.take_requests();
        return Trial{vol, excess};
    };
    // A price with no time value is met by every small volatility, and so by none in particular.
    const double slack = no_time_value * std::abs(given.get("strike"));
    Trial last = attempt(std::min(guess, most));
    Trial start = last; // the latest on the first side of the root
    const bool is_high = last.excess > -slack;
    const double limit = is_high ? guess / search_range : most;
    while (last.vol != limit) {
        last = attempt(is_high ? std::max(last.vol / 2.0, limit) : std::min(2.0 * last.vol, limit));
        if (is_high ? last.excess < -slack : last.excess > 0.0) {
            return {is_high && start.excess <= 0.0 ? start.vol : root_between(attempt, start, last),
                    0.0};
        }
        start = is_high && last.excess <= 0.0 ? start : last;
    }
    return {std::numeric_limits<double>::quiet_NaN(), price + last.excess};
}

} // namespace

/// With the horizon past every maturity, no pricer builds a table for it.
std::vector<ImpliedVol> implied_vols(const Kernels& kernels, MarketTerms market,
                                     std::vector<Terms> options,
                                     const std::function<void()>& cancellation_check) {
    for (const Terms& option : options) {
        market.horizon = std::max(market.horizon, TermReader(option).get("maturity"));
    }
    MovingMarket today(kernels, market);
    today.set_cancellation_check(cancellation_check);
    std::vector<ImpliedVol> found;
    found.reserve(options.size());
    for (Terms& option : options) {
        found.push_back(solve_for_vol(std::move(option), today));
    }
    return found;
}

} // namespace quantail
