// An instrument that only the tests have. It follows the recipe in docs/architecture.md.
#pragma once

#include "quantail/pricing/pricer.hpp"
#include "quantail/pricing/underlying.hpp"

namespace quantail {

/// Pays the square of a lognormal price, whose mean is forward^2 exp(variance).
class SquaredForward final : public Pricer {
public:
    struct Terms {
        Delivery delivery;

        static Terms read(TermReader& terms) { return {Delivery::read(terms)}; }
    };

    SquaredForward(const Terms& terms, Market& market)
        : underlying_(terms.delivery, market, true) {}

    [[nodiscard]] Price price_today(std::uint64_t /*seed*/) const override {
        return {underlying_.payment.to_today * square(underlying_.forward_today()) *
                std::exp(underlying_.variance_today())};
    }
    void add_value(const MarketState& state, double quantity, double* values) const override {
        const Scratch work(state);
        const double* forwards = state.forwards(underlying_, work.row());
        const double* stdevs = state.stdevs(underlying_, work.row());
        const double scale = quantity * state.discount(underlying_.payment);
        for (std::size_t j = 0; j < state.size; ++j) {
            values[j] += scale * square(forwards[j]) * std::exp(square(stdevs[j]));
        }
    }
    [[nodiscard]] bool is_revalued() const override { return underlying_.years_left > 0.0; }

private:
    Underlying underlying_;
};

inline const bool squared_forward_registered =
    register_instrument<SquaredForward>("squared_forward");

} // namespace quantail
