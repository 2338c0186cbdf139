#pragma once

#include "quantail/pricing/underlying.hpp"

namespace quantail {

/// Pays S - strike, where the strike is today's forward price if absent. A future settles its gains
/// as they come, so they are not discounted from maturity.
class Forward final : public Pricer {
public:
    struct Terms {
        Delivery delivery;
        std::optional<double> strike;
        bool is_future;

        static Terms read(TermReader& terms) {
            return {Delivery::read(terms).following_rates(), terms.find("strike"),
                    terms.kind() == "future"};
        }
    };

    Forward(const Terms& terms, Market& market)
        : underlying_(terms.delivery, market, false), is_future_(terms.is_future),
          strike_(terms.strike
                      ? *terms.strike
                      : ForwardQuote(terms.delivery, market.inception(), false).forward_today()) {}

    [[nodiscard]] Price price_today(std::uint64_t /*seed*/) const override {
        return {(is_future_ ? 1.0 : underlying_.payment.to_today) *
                (underlying_.forward_today() - strike_)};
    }

    void add_value(const MarketState& state, double quantity, double* values) const override {
        const Scratch work(state);
        const auto [price, growth] = state.forward(underlying_, work.row());
        const double scale = quantity * (is_future_ && underlying_.years_left > 0.0
                                             ? 1.0
                                             : state.discount(underlying_.payment));
        state.kernels.combine({scale * growth, -scale * strike_}, price, 1.0, values, values,
                              state.size);
    }

    [[nodiscard]] Smoothness smoothness() const override { return {infinity}; }
    [[nodiscard]] Exposure log_discount() const override {
        return is_future_ ? Exposure{} : underlying_.log_discount;
    }
    [[nodiscard]] bool is_revalued() const override { return underlying_.years_left > 0.0; }

private:
    Underlying underlying_;
    bool is_future_;
    double strike_;
};

inline const bool forward_registered = register_strip<Forward>("forward");
inline const bool future_registered = register_strip<Forward>("future");

} // namespace quantail
