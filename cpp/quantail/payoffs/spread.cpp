#include "quantail/payoffs/spread.hpp"

namespace quantail {
namespace {

template <class Function> double panel_sum(const Function& f, double from, double to) {
    double sum = 0.0;
    for (const auto& [place, weight] : gauss_legendre(from, to, 1)) {
        sum += weight * f(place);
    }
    return sum;
}

/// Halves each panel until that changes nothing: perfect correlation puts kinks in the integrand.
template <class Function>
double integrate(const Function& f, double from, double to, double tolerance) {
    constexpr double widest = 1.0;
    double total = 0.0;
    std::vector<std::pair<double, double>> pending{{from, to}};
    while (!pending.empty()) {
        const auto [left, right] = pending.back();
        pending.pop_back();
        const double middle = (left + right) / 2.0;
        const double halves = panel_sum(f, left, middle) + panel_sum(f, middle, right);
        // A kink just inside an end escapes every node, so the ends are checked as well.
        const bool hides_kink = (f(left) == 0.0) != (f(right) == 0.0) &&
                                (right - left) * std::max(f(left), f(right)) > tolerance;
        if (right - left > widest || hides_kink ||
            std::abs(halves - panel_sum(f, left, right)) > tolerance) {
            pending.insert(pending.end(), {{left, middle}, {middle, right}});
        } else {
            total += halves;
        }
    }
    return total;
}

} // namespace

Spread::Spread(const Terms& terms, Market& market)
    : maturity_(maturity_by_horizon(terms, market)),
      asset_(terms.whole("asset"), maturity_, std::nullopt, market),
      against_(terms.whole("against"), maturity_, std::nullopt, market), ratio_(terms.get("ratio")),
      strike_(terms.get("strike")),
      correlation_(market.shock_correlation({0, terms.whole("asset"), 0.0, maturity_},
                                            {0, terms.whole("against"), 0.0, maturity_})) {
    require_price_if_jumps(terms, market, "asset");
    require_price_if_jumps(terms, market, "against");
}

/// Given the second price, the payoff is a call on the first.
Price Spread::price_today(const PricingContext& /*context*/) const {
    const Lognormal first = asset_.today;
    const Lognormal second = against_.today;
    const double first_loading = correlation_ * std::sqrt(first.variance);
    const double second_loading = std::sqrt(second.variance);
    const double size = first.forward + std::abs(ratio_) * second.forward + std::abs(strike_);
    if (!std::isfinite(size) || first.variance + second.variance > 200.0) {
        return {infinity}; // the integrand would overflow
    }
    const auto weighted_call = [&](double z) {
        const auto given = [z](double forward, double loading) {
            return forward * std::exp(loading * z - square(loading) / 2.0);
        };
        const Lognormal rest{given(first.forward, first_loading),
                             first.variance - square(first_loading)};
        return normal_density(z) *
               rest.option(1.0, strike_ + ratio_ * given(second.forward, second_loading));
    };
    const double reach = 9.0 + std::max(std::abs(first_loading), second_loading);
    return {asset_.to_today * integrate(weighted_call, -reach, reach, 1e-13 * size)};
}

void Spread::add_value(const Paths& paths, double quantity, double* values) const {
    double* margin = paths.spare(0);
    paths.kernels.combine({1.0, -strike_}, paths.price(asset_.observation), -ratio_,
                          paths.price(against_.observation), margin, paths.size);
    paths.kernels.add_hinge(quantity * asset_.to_horizon, {1.0, 0.0}, margin, values, paths.size);
}

} // namespace quantail
