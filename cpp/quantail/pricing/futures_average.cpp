#include "quantail/pricing/futures_average.hpp"

namespace quantail {
namespace {

constexpr std::size_t most_groups = 48; // of neighbouring fixings, each taken as one

} // namespace

FuturesAverage::FuturesAverage(const Terms& terms, Market& market)
    : last_(terms.delivery.following_rates(), market, true),
      formula_{terms.sign, false, last_.model.is_log()},
      strike_(terms.strike * static_cast<double>(terms.fixings.count)) {
    for (const double date : terms.fixings.dates(terms.delivery.maturity)) {
        const Contract contract{last_.asset, terms.delivery.future_maturity.value_or(date)};
        const DerivedPrice price =
            contract_price(market, contract, std::min(date, market.horizon()));
        fixings_.push_back({date, contract, price.base, market.derive(price)});
        known_ += market.beyond_horizon(date) == 0.0 ? 1 : 0;
    }
    stdev_ = std::sqrt(variance(std::span(fixings_).subspan(known_), market.horizon()));
}

/// The second moment is the sum over pairs of F_i F_j exp(covariance_ij).
double FuturesAverage::variance(std::span<const Fixing> fixings, double start) const {
    const std::size_t count = std::min(fixings.size(), most_groups);
    std::vector<Fixing> groups(count, Fixing{0.0, {last_.asset, 0.0}, 0.0, 0});
    double total = 0.0;
    for (std::size_t g = 0; g < count; ++g) {
        const std::size_t first = g * fixings.size() / count;
        const auto own = fixings.subspan(first, (g + 1) * fixings.size() / count - first);
        groups[g].date = (own.front().date + own.back().date) / 2.0;
        groups[g].contract.maturity =
            (own.front().contract.maturity + own.back().contract.maturity) / 2.0;
        for (const Fixing& fixing : own) {
            groups[g].forward += formula_.is_lognormal ? fixing.forward : 1.0;
        }
        total += groups[g].forward;
    }
    double sum = 0.0;
    for (std::size_t g = 0; g < count; ++g) {
        const Fixing& earlier = groups[g];
        for (std::size_t h = g; h < count; ++h) {
            const std::optional<double>& vol = last_.quotes.implied_vol;
            const double shared = vol ? square(*vol) * (earlier.date - start)
                                      : square(last_.quotes.vol_scale) *
                                            covariance(last_.market, earlier.contract,
                                                       groups[h].contract, start, earlier.date);
            sum += (h > g ? 2.0 : 1.0) * earlier.forward * groups[h].forward *
                   (formula_.is_lognormal ? std::expm1(shared) : shared);
        }
    }
    return formula_.is_lognormal && count > 0 ? std::log1p(sum / square(total)) : sum;
}

Price FuturesAverage::price_today(std::uint64_t /*seed*/) const {
    double forward = 0.0;
    for (const Fixing& fixing : fixings_) {
        forward += fixing.forward;
    }
    return {last_.payment.to_today / static_cast<double>(fixings_.size()) *
            gaussian_mean(formula_, forward, strike_, variance(fixings_, 0.0))};
}

void FuturesAverage::add_value(const MarketState& state, double quantity, double* values) const {
    const Scratch work(state);
    const double scale =
        quantity * state.discount(last_.payment) / static_cast<double>(fixings_.size());
    double* strike_left = work.filled(strike_);
    double* forward = work.filled(0.0);
    for (std::size_t k = 0; k < fixings_.size(); ++k) {
        state.kernels.add_scaled(k < known_ ? -1.0 : 1.0, state.price(fixings_[k].observation),
                                 k < known_ ? strike_left : forward, state.size);
    }
    if (known_ == fixings_.size()) {
        state.kernels.add_hinge(scale, {-formula_.sign, 0.0}, strike_left, values, state.size);
        return;
    }
    const double left = std::sqrt(last_.remaining.variance);
    state.kernels.add_formula(formula_, scale, forward, strike_left,
                              state.stdevs(last_, work.row(), left > 0.0 ? stdev_ / left : 0.0),
                              values, state.size);
}

} // namespace quantail
