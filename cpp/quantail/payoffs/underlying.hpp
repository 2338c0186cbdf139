#pragma once

#include "quantail/payoffs/payoff.hpp"

namespace quantail {

/// An asset's price at a maturity, as known at the horizon. It is lognormal if the maturity is
/// later, and otherwise certain: the same thing with no variance left.
class Underlying {
public:
    /// The forward price is `growth` times `price`.
    struct Forward {
        const double* price;
        double growth;
    };

    Underlying(const Terms& terms, Market& market)
        : Underlying(terms.whole("asset"), terms.get("maturity"), terms.find("implied_vol"),
                     market) {}

    Underlying(std::size_t asset, double maturity, std::optional<double> implied_vol,
               Market& market)
        : spot(market.model(asset).spot()), observation(market.observe(asset, maturity)),
          remaining(market.model(asset).pricing_step(market.beyond_horizon(maturity), implied_vol)),
          to_horizon(market.carry(maturity, market.horizon())), to_today(market.carry(maturity, 0)),
          today(market.model(asset).lognormal(maturity, implied_vol)),
          growth_(std::exp(remaining.log_growth())) {}

    /// May use the first spare row.
    [[nodiscard]] Forward forward(const Paths& paths) const {
        if (remaining.slope == 1.0) {
            return {paths.price(observation), growth_};
        }
        double* price = paths.spare(0);
        paths.kernels.affine({remaining.slope, remaining.log_growth()},
                             paths.log_return(observation), price, paths.size);
        paths.kernels.scaled_exp(spot, price, price, paths.size);
        return {price, 1.0};
    }

    /// Black's d2, as a function of the log return at the horizon. Needs some variance left.
    [[nodiscard]] Line d2(double strike) const {
        const double spread = std::sqrt(remaining.variance);
        return {remaining.slope / spread, (std::log(spot / strike) + remaining.intercept) / spread};
    }

    double spot;
    std::size_t observation;
    Transition remaining;
    double to_horizon; // the value there of 1 paid at maturity
    double to_today;
    Lognormal today;

private:
    double growth_;
};

/// What a call, a put and a digital share.
struct EuropeanOption {
    EuropeanOption(const Terms& terms, Market& market)
        : asset(terms.whole("asset")), underlying(terms, market),
          exercise{terms.get("sign"), terms.get("strike"), terms.get("maturity"),
                   terms.find("implied_vol")} {
        if (market.model(asset).has_jumps()) {
            maturity_by_horizon(terms, market);
        }
    }

    std::size_t asset;
    Underlying underlying;
    Exercise exercise;
};

/// For a payoff whose model price assumes that the asset is lognormal.
inline void require_price_if_jumps(const Terms& terms, const Market& market, std::string_view key) {
    if (market.model(terms.whole(key)).has_jumps() && !terms.find("price")) {
        throw InputError("'" + terms.kind + "' on an asset with jumps needs a price.");
    }
}

} // namespace quantail
