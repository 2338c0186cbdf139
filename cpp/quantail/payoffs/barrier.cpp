#include "quantail/payoffs/barrier.hpp"

namespace quantail {
namespace {

constexpr double reach = 8.0; // standard deviations

/// Takes the probabilities at `from` one step on, to the quadrature nodes `to`.
std::vector<QuadratureNode> propagate(const std::vector<QuadratureNode>& from,
                                      std::vector<QuadratureNode> to, const Transition& step) {
    const double spread = std::sqrt(step.variance);
    auto first = from.begin();
    for (QuadratureNode& node : to) {
        const auto distance = [&](const QuadratureNode& source) {
            return (node.place - step.slope * source.place - step.intercept) / spread;
        };
        while (first != from.end() && distance(*first) > reach + spread) {
            ++first;
        }
        double density = 0.0;
        for (auto source = first; source != from.end() && distance(*source) > -reach; ++source) {
            density += source->weight * normal_density(distance(*source));
        }
        node.weight *= density / spread;
    }
    return to;
}

} // namespace

/// Carries the surviving log returns from date to date by quadrature. The last step is closed-form.
double Barrier::untouched_value() const {
    const auto& [last, sign, strike, step, observations] = option_;
    const double edge = std::log(level_ / last.spot);
    std::vector<QuadratureNode> survivors{{0.0, 1.0}};
    double mean = 0.0;
    double variance = 0.0;
    for (std::size_t k = 1; k < observations.size(); ++k) {
        mean = step.slope * mean + step.intercept;
        variance = square(step.slope) * variance + step.variance;
        // A call's value lies a variance above the probability.
        double from = mean - reach * std::sqrt(variance);
        double to = mean + reach * std::sqrt(variance) + variance;
        if (safe_side_ * ((safe_side_ > 0.0 ? to : from) - edge) <= 0.0) {
            return 0.0;
        }
        if (step.variance < 1e-20) {
            survivors = {{mean, 1.0}};
            continue;
        }
        from = safe_side_ > 0.0 ? std::max(from, edge) : from;
        to = safe_side_ > 0.0 ? to : std::min(to, edge);
        const double panels = std::ceil((to - from) / (2.0 * std::sqrt(step.variance)));
        survivors =
            propagate(survivors, gauss_legendre(from, to, static_cast<std::size_t>(panels)), step);
    }

    // The part of the money that lies past both the strike and the barrier.
    const double trigger = sign * std::max(sign * strike, sign * level_);
    double value = 0.0;
    for (const auto& [log_return, probability] : survivors) {
        const Lognormal law{last.spot * std::exp(step.log_growth(log_return)), step.variance};
        const double past_both = law.gap(sign, strike, trigger);
        value +=
            probability * (sign == safe_side_ ? past_both : law.option(sign, strike) - past_both);
    }
    return value;
}

Price Barrier::price_today(const PricingContext& /*context*/) const {
    const Underlying& last = option_.last;
    if (!(last.today.variance < 400.0)) {
        return {infinity}; // the grid's prices would overflow
    }
    const double untouched = untouched_value();
    const double vanilla = last.today.option(option_.sign, option_.strike);
    return {last.to_today * (knocks_in_ ? vanilla - untouched : untouched)};
}

void Barrier::add_value(const Paths& paths, double quantity, double* values) const {
    const Kernels& kernels = paths.kernels;
    double* clearance = paths.spare(0);
    std::fill_n(clearance, paths.size, infinity);
    for (const std::size_t observation : option_.observations) {
        kernels.keep_minimum({safe_side_, -safe_side_ * level_}, paths.price(observation),
                             clearance, paths.size);
    }
    double* is_alive = paths.spare(1);
    std::fill_n(is_alive, paths.size, knocks_in_ ? 1.0 : 0.0);
    kernels.add_step(knocks_in_ ? -1.0 : 1.0, {1.0, 0.0}, clearance, is_alive, paths.size);

    double* vanilla = clearance;
    std::fill_n(vanilla, paths.size, 0.0);
    kernels.add_hinge(quantity * option_.last.to_horizon,
                      {option_.sign, -option_.sign * option_.strike},
                      paths.price(option_.last.observation), vanilla, paths.size);
    kernels.add_product(is_alive, vanilla, values, paths.size);
}

} // namespace quantail
