#pragma once

#include <memory>
#include <vector>

#include "quantail/pricing/pricer.hpp"

namespace quantail {

/// Adds what `add` adds to an array, times the price of the observation `scale` if there is one.
template <class Add>
void add_scaled_by(const MarketState& state, std::optional<std::size_t> scale, double* values,
                   const Add& add) {
    if (!scale) {
        add(values);
        return;
    }
    const Scratch work(state);
    double* own = work.filled(0.0);
    add(own);
    state.kernels.add_product(own, state.price(*scale), values, state.size);
}

/// A position, or one of its pricers, such as a delivery of a strip.
struct Leg {
    /// Adds `sign` times its value at the horizon, in the book's currency.
    void add_value(const MarketState& state, double sign, double* values) const {
        add_scaled_by(state, scale, values,
                      [&](double* own) { pricer->add_value(state, sign * quantity, own); });
    }

    std::unique_ptr<Pricer> pricer;
    double quantity; // times today's exchange rate
    std::size_t position;
    std::vector<std::size_t> observations; // that its pricer reads, without repeats
    /// The observation of a factor on its value: the moves in its exchange rate and its discount.
    std::optional<std::size_t> scale;
};

} // namespace quantail
