#include "quantail/market/forward_quote.hpp"

namespace quantail {
namespace {

/// Null unless the option takes its volatility from one.
const VolSurface* surface_of(const Delivery& delivery, const Market& market) {
    const std::optional<VolSurface>& surface = market.asset(delivery.asset).surface;
    return surface && delivery.strike && !delivery.quotes.implied_vol ? &*surface : nullptr;
}

Quotes quotes_for(const Delivery& delivery, const Market& market, const PricingModel& model,
                  double years) {
    Quotes quotes = delivery.quotes;
    if (const VolSurface* surface = surface_of(delivery, market);
        surface != nullptr && years > 0.0) {
        quotes.implied_vol = surface->section(years)(delivery.strike.value_or(0.0));
    }
    if (!delivery.vol_move.is_none() && years > 0.0) {
        const double variance = model.pricing_step(0.0, years, quotes).variance;
        quotes.implied_vol = delivery.vol_move.of(std::sqrt(variance / years));
    }
    return quotes;
}

/// A carried price's forward grows by exp(rate years). So a move in the rates is one in the price.
std::size_t observe_price(const Delivery& delivery, Market& market) {
    const AssetMarket& own = market.asset(delivery.asset);
    const double horizon = market.horizon();
    if (own.futures) {
        return market.derive(
            contract_price(market, delivery.contract(), std::min(delivery.maturity, horizon)));
    }
    const PricingModel& model = market.pricing_model(delivery.asset);
    Exposure carry;
    if (delivery.follows_rates && model.is_carried()) {
        const double years = market.beyond_horizon(delivery.maturity);
        carry.add(own.interest->log_discount(horizon, years), -1.0);
        carry.add(own.own_rates ? own.own_rates->log_discount(horizon, years) : Exposure{});
    }
    if (carry.empty()) {
        return market.observe(delivery.asset, delivery.maturity);
    }
    carry.add({delivery.asset, horizon, 1.0});
    return market.derive({carry, model.base(horizon)});
}

} // namespace

ForwardQuote::ForwardQuote(const Delivery& delivery, Market& open_market, bool has_vega)
    : market(open_market), asset(delivery.asset), contract(delivery.contract()),
      own_model(market.asset(asset).futures
                    ? std::make_shared<FuturesContract>(market, contract, delivery.maturity)
                    : nullptr),
      model(own_model ? *own_model : market.pricing_model(asset)), maturity(delivery.maturity),
      years_left(market.beyond_horizon(maturity)),
      quotes_today(quotes_for(delivery, market, model, maturity)),
      quotes(quotes_for(delivery, market, model, years_left)),
      observation(observe_price(delivery, open_market)),
      remaining(model.pricing_step(market.horizon(), years_left, quotes)),
      base(model.base(maturity)), drift(model.mean_state(remaining, years_left)),
      growth(years_left > 0.0 ? std::exp(drift) * base / model.base(market.horizon()) : 1.0) {
    if (years_left == 0.0) {
        return;
    }
    if (const auto driver = market.vol_driver(asset); driver && has_vega) {
        vol = open_market.observe(*driver, maturity);
    }
    if (const auto driver = market.spike_driver(asset); driver && model.spikes()) {
        spikes = open_market.observe(*driver, maturity);
        spike_decay = model.spikes()->decay(years_left); // NOLINT(*-unchecked-optional-access)
    }
    if (has_vega && market.revalues() && (model.has_jumps() || (vol && spikes))) {
        throw InputError("an option cannot be revalued at the horizon under this model.");
    }
    if (const VolSurface* surface = surface_of(delivery, market);
        surface != nullptr && surface->follows_price()) {
        smile = {surface->section(years_left),
                 own_model ? observation : open_market.observe(asset, maturity),
                 delivery.strike.value_or(0.0) * model.spot(), quotes.implied_vol.value_or(1.0)};
    }
}

double ForwardQuote::forward_today() const {
    return model.price(base,
                       model.mean_state(model.pricing_step(0.0, maturity, quotes_today), maturity));
}

} // namespace quantail
