#include "quantail/market/futures_contract.hpp"

#include <array>

namespace quantail {
namespace {

struct Loading {
    std::size_t driver;
    double weight;
};

/// On the drivers' states, of the contract that has `years` to its delivery.
std::array<Loading, 2> loadings(const Market& market, std::size_t asset, double years) {
    const auto faded = [&](std::size_t driver) {
        return Loading{driver, std::exp(-market.pricing_model(driver).reversion() * years)};
    };
    const std::optional<FuturesFactors>& factors = market.asset(asset).futures;
    if (!factors) {
        return {faded(asset), {asset, 0.0}};
    }
    const std::size_t first = factors->first_driver;
    if (factors->tenors.empty()) {
        return {faded(first), {first + 1, 1.0}};
    }
    const Bracket around(factors->tenors, years);
    return {{{first + around.low, 1.0 - around.share}, {first + around.high, around.share}}};
}

double fastest_reversion(const Market& market, std::size_t asset) {
    return market.pricing_model(loadings(market, asset, 0.0).front().driver).reversion();
}

double variance_rate(const Market& market, Contract contract, double from, double to) {
    return to > from ? covariance(market, contract, contract, from, to) / (to - from) : 0.0;
}

} // namespace

/// The integral over u of the sum over drivers of w_a(u) w_b(u) correlation vol_a vol_b.
double covariance(const Market& market, Contract a, Contract b, double from, double to) {
    const double fading =
        (fastest_reversion(market, a.asset) + fastest_reversion(market, b.asset)) * (to - from);
    double sum = 0.0;
    for (const auto& [time, weight] :
         gauss_legendre(from, to, static_cast<std::size_t>(std::clamp(fading / 4.0, 4.0, 500.0)))) {
        for (const Loading& one : loadings(market, a.asset, a.maturity - time)) {
            for (const Loading& other : loadings(market, b.asset, b.maturity - time)) {
                sum += weight * one.weight * other.weight * market.vol(one.driver) *
                       market.vol(other.driver) * market.correlation(one.driver, other.driver);
            }
        }
    }
    return sum;
}

double contract_price_today(const Market& market, Contract contract) {
    const PricingModel& curve = market.pricing_model(contract.asset);
    double state = 0.0;
    if (market.asset(contract.asset).futures) {
        for (const auto& [driver, weight] : loadings(market, contract.asset, contract.maturity)) {
            const Move move = market.asset(driver).shock.price;
            state += weight * (curve.is_log() ? std::log(move.scale) : move.shift);
        }
    }
    return curve.price(curve.reference(contract.maturity), state);
}

/// Under tenors, a contract keeps the tenor that it has today, and each driver has its own drift.
DerivedPrice contract_price(const Market& market, Contract contract, double time) {
    const PricingModel& curve = market.pricing_model(contract.asset);
    const std::optional<FuturesFactors>& factors = market.asset(contract.asset).futures;
    const bool has_tenors = factors && !factors->tenors.empty();
    DerivedPrice price{{}, contract_price_today(market, contract), curve.is_log()};
    for (const auto& [driver, weight] :
         loadings(market, contract.asset, contract.maturity - (has_tenors ? 0.0 : time))) {
        price.exposure.add({driver, time, weight});
    }
    if (!has_tenors && price.is_log) {
        price.drift = -covariance(market, contract, contract, 0.0, time) / 2.0;
    }
    return price;
}

FuturesContract::FuturesContract(const Market& market, Contract contract, double expiry)
    : PricingModel({contract_price_today(market, contract)},
                   market.pricing_model(contract.asset).is_log()),
      variance_rate_today_(variance_rate(market, contract, 0.0, expiry)),
      variance_rate_later_(variance_rate(market, contract, market.horizon(), expiry)) {}

Transition FuturesContract::pricing_step(double start, double years, const Quotes& quotes) const {
    const double rate =
        square(quotes.vol_scale) * (start > 0.0 ? variance_rate_later_ : variance_rate_today_);
    const double variance = (quotes.implied_vol ? square(*quotes.implied_vol) : rate) * years;
    return {1.0, is_log() ? -variance / 2.0 : 0.0, variance};
}

} // namespace quantail
