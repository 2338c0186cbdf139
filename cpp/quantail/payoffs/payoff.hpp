#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "quantail/market/market.hpp"
#include "quantail/market/simulator.hpp"

namespace quantail {

struct Price {
    double value = 0.0;
    double standard_error = 0.0; // not 0 only if simulation found it
};

struct PricingContext {
    const Kernels& kernels;
    const Market& market;
    std::uint64_t seed; // differs between payoffs, so that their errors are independent
};

/// One unit of an instrument with one payment date. Its constructor takes `Terms` and the `Market`,
/// and asks the market for the observations that it needs.
class Payoff {
public:
    virtual ~Payoff() = default;

    [[nodiscard]] virtual Price price_today(const PricingContext& context) const = 0;

    /// Adds `quantity` times the value at the horizon, with interest on cash paid before it.
    virtual void add_value(const Paths& paths, double quantity, double* values) const = 0;
};

std::unique_ptr<Payoff> make_payoff(const Terms& terms, Market& market);

/// Date `k`, from 1, of `count` evenly spaced dates that end at `maturity`.
inline double nth_date(double maturity, std::size_t k, std::size_t count) {
    return maturity * (static_cast<double>(k) / static_cast<double>(count));
}

/// The maturity of a payoff that has no valuation at the horizon.
inline double maturity_by_horizon(const Terms& terms, const Market& market) {
    const double maturity = terms.get("maturity");
    if (market.beyond_horizon(maturity) > 0.0) {
        throw InputError("'" + terms.kind + "' must mature by the horizon.");
    }
    return maturity;
}

} // namespace quantail
