// A lookback option with a floating strike, watched on discrete dates, under geometric Brownian
// motion.
#pragma once

#include <algorithm>
#include <optional>

#include "quantail/pricing/fixings.hpp"

namespace quantail {

/// A call pays the last fixing less the lowest, and a put the highest less the last.
///
/// Let s be +1 for a put and -1 for a call, E the extreme so far, S the price, and m = s ln(E / S).
/// With k fixings to come, the final extreme has the mean E + s S u_k(m). With the price as
/// numeraire, m is a random walk held at 0 (Andreasen, 1998), so a step X of ln S gives
///   u_k(m) = mean of (s (e^X - e^(s m)))+ + e^X u_(k-1)(max(m - s X, 0)),  u_0 = 0.
class Lookback final : public Pricer {
public:
    struct Terms {
        Delivery delivery;
        double sign; // +1 for a call, -1 for a put
        std::size_t fixings;
        std::optional<double> extreme; // before today; the spot if absent

        static Terms read(TermReader& terms) {
            return {Delivery::read(terms), terms.get("sign"), terms.count("fixings"),
                    terms.find("extreme")};
        }
    };

    Lookback(const Terms& terms, Market& market)
        : fixings_(terms.delivery, {terms.fixings}, market),
          underlying_(terms.delivery, market, false), side_(-terms.sign),
          extreme_(terms.extreme.value_or(
              market.inception().pricing_model(terms.delivery.asset).spot())) {
        require_no_jumps(underlying_.has_any_jumps());
        if (!fixings_.after_horizon().empty()) {
            at_horizon_ = extension(market.horizon(), fixings_.after_horizon());
        }
    }

    [[nodiscard]] Price price_today(std::uint64_t /*seed*/) const override {
        const double extreme =
            mean_extreme(extension(0.0, fixings_.dates), extreme_, underlying_.model.spot());
        return {underlying_.payment.to_today * side_ * (extreme - underlying_.forward_today())};
    }

    void add_value(const MarketState& state, double quantity, double* values) const override {
        const Scratch work(state);
        double* extremes = work.filled(extreme_);
        for (const std::size_t observation : fixings_.observations) {
            const double* fixed = state.price(observation);
            for (std::size_t j = 0; j < state.size; ++j) {
                extremes[j] = side_ * std::max(side_ * extremes[j], side_ * fixed[j]);
            }
        }
        const double* prices = state.price(underlying_.observation);
        const double* forwards = state.forwards(underlying_, work.row());
        const double scale = quantity * side_ * state.discount(underlying_.payment);
        for (std::size_t j = 0; j < state.size; ++j) {
            const double extreme =
                at_horizon_ ? mean_extreme(*at_horizon_, extremes[j], prices[j]) : extremes[j];
            values[j] += scale * (extreme - forwards[j]);
        }
    }

    [[nodiscard]] bool is_revalued() const override { return at_horizon_.has_value(); }

private:
    static constexpr double deviations = 8.0; // beyond which a normal step has no weight
    static constexpr std::size_t panels = 6;  // of Gauss-Legendre, across those
    static constexpr double tolerance = 1e-9; // of each u_k, for a price of 1
    static constexpr double least_stdev = 1e-9;

    /// Between fixings, the price may be so far past the extreme that the next one surely replaces
    /// it. The value is then the same as for an extreme at the table's end.
    [[nodiscard]] double mean_extreme(const Curve& u, double extreme, double price) const {
        const double m = side_ * std::log(extreme / price);
        const double low = u.range().low;
        return (m < low ? price * std::exp(side_ * low) : extreme) + side_ * price * u(m);
    }

    /// How far ln S can move from `start` to `end`, under either numeraire.
    [[nodiscard]] double reach(double start, double end) const {
        const Transition step =
            underlying_.model.pricing_step(start, end - start, underlying_.quotes);
        return std::abs(step.intercept) + step.variance +
               deviations * std::max(std::sqrt(step.variance), least_stdev);
    }

    /// u at `start`, by the recursion back from the last of `dates`.
    [[nodiscard]] Curve extension(double start, std::span<const double> dates) const {
        std::optional<Curve> later;
        for (std::size_t k = dates.size() - 1; k > 0; --k) {
            later = step_back(later, dates[k - 1], dates[k], 0.0);
        }
        return step_back(later, start, dates[0], -reach(start, dates[0]));
    }

    /// u at `start`, from m = `lowest` up, given u just after the fixing at `end`.
    [[nodiscard]] Curve step_back(const std::optional<Curve>& later, double start, double end,
                                  double lowest) const {
        underlying_.market.check_cancellation();
        const Transition step =
            underlying_.model.pricing_step(start, end - start, underlying_.quotes);
        const double stdev = std::max(std::sqrt(step.variance), least_stdev);
        const double growth = std::exp(step.intercept + step.variance / 2.0);
        const auto u = [&](double m) {
            const double centre = m - side_ * (step.intercept + step.variance); // of m - s X
            const double at_zero = -centre / stdev;
            const double black =
                side_ * (growth * normal_cdf(at_zero) -
                         std::exp(side_ * m) * normal_cdf(at_zero - side_ * stdev));
            if (!later) {
                return black;
            }
            double mean = (*later)(0.0) * normal_cdf(at_zero);
            const double from = std::clamp(at_zero, -deviations, deviations);
            for (const auto& [z, weight] : gauss_legendre(from, deviations, panels)) {
                mean += weight * normal_density(z) * (*later)(centre + stdev * z);
            }
            return black + growth * mean;
        };
        return {Curve::pointwise(u), {{lowest, reach(start, underlying_.maturity)}, tolerance}};
    }

    Fixings fixings_;
    Underlying underlying_;
    double side_; // s
    double extreme_;
    std::optional<Curve> at_horizon_;
};

inline const bool lookback_registered = register_instrument<Lookback>("lookback");

} // namespace quantail
