#include "quantail/portfolio/valuation.hpp"

#include "quantail/portfolio/leg.hpp"
#include "quantail/scenarios/given_moves.hpp"
#include "quantail/scenarios/moving_market.hpp"

namespace quantail {
namespace {

void value_unmoved(const MovingMarket& market, const std::vector<Leg>& legs,
                   std::vector<PositionValue>& values) {
    const StateLayout layout(market, market.observations());
    Matrix storage;
    const MarketState state(market.kernels(), layout, storage, 1);
    Matrix moves;
    moves.reshape(market.drivers(), 1);
    shock(layout, market, moves, state);
    Matrix sums;
    sums.reshape(values.size(), 1);
    for (const Leg& leg : legs) {
        leg.add_value(state, 1.0, sums.row(leg.position));
        values[leg.position].unmoved = *sums.row(leg.position);
    }
}

} // namespace

std::vector<PositionValue> value_positions(const Kernels& kernels, const MarketTerms& terms,
                                           const std::vector<Terms>& positions,
                                           const std::function<void()>& cancellation_check) {
    MovingMarket market(kernels, terms);
    market.set_cancellation_check(cancellation_check);
    std::vector<PositionValue> values(positions.size());
    std::vector<Leg> legs;
    for (std::size_t k = 0; k < positions.size(); ++k) {
        TermReader position(positions[k]);
        const auto asset = position.find<std::size_t>("asset");
        const double quantity =
            position.get("quantity") * (asset ? market.exchange_rate(*asset) : 1.0);
        const std::size_t first = legs.size();
        double value = 0.0;
        try {
            make_instrument(position, market, [&](std::unique_ptr<Pricer> pricer) {
                market.check_cancellation();
                value += quantity * pricer->price_today(legs.size()).value;
                legs.push_back({std::move(pricer), quantity, k, {}, {}});
            });
            values[k].today = value;
        } catch (const InputError&) { // the book accepted it for its payoff alone
            legs.resize(first);
        }
        market.take_requests();
        legs.resize(market.revalues() ? legs.size() : 0);
    }
    if (market.revalues()) {
        value_unmoved(market, legs, values);
    }
    return values;
}

} // namespace quantail
