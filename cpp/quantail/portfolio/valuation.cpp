#include "quantail/portfolio/valuation.hpp"

#include <limits>

#include "quantail/portfolio/leg.hpp"
#include "quantail/scenarios/given_moves.hpp"
#include "quantail/scenarios/moving_market.hpp"

namespace quantail {
namespace {

/// Returns the value today of each of `rows`. If the market revalues, their legs are added to
/// `legs`.
std::vector<double> price_rows(const std::vector<Terms>& positions, Revaluation::Rows rows,
                               Market& market, std::vector<Leg>& legs) {
    std::vector<double> values(rows.size());
    std::uint64_t seed = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
        TermReader position(positions.at(rows[k]));
        const auto asset = position.find<std::size_t>("asset");
        const double quantity =
            position.get("quantity") * (asset ? market.exchange_rate(*asset) : 1.0);
        const std::size_t first = legs.size();
        try {
            make_instrument(position, market, [&](std::unique_ptr<Pricer> pricer) {
                market.check_cancellation();
                values[k] += quantity * pricer->price_today(seed++).value;
                if (market.revalues()) {
                    legs.push_back({std::move(pricer), quantity, k, {}, {}});
                }
            });
        } catch (const InputError&) { // the book accepted it for its payoff alone
            values[k] = std::numeric_limits<double>::quiet_NaN();
            legs.resize(first);
        }
        market.take_requests();
        market.inception().take_requests();
    }
    return values;
}

} // namespace

Revaluation::Revaluation(const Kernels& kernels, MarketTerms market, std::vector<Terms> positions)
    : kernels_(kernels), market_(std::move(market)), positions_(std::move(positions)) {
    market_.revalues = false;
}

std::vector<double> Revaluation::values(const Shock& shock, Rows rows,
                                        const Check& cancellation_check) const {
    MovingMarket inception(kernels_, market_);
    MovingMarket market(kernels_, market_, shock, &inception);
    market.set_cancellation_check(cancellation_check);
    std::vector<Leg> legs;
    return price_rows(positions_, rows, market, legs);
}

std::vector<double> Revaluation::gains_by(double years, Rows rows,
                                          const Check& cancellation_check) const {
    MarketTerms later = market_;
    later.horizon = years;
    later.revalues = true;
    MovingMarket market(kernels_, later);
    market.set_cancellation_check(cancellation_check);
    std::vector<Leg> legs;
    std::vector<double> gains = price_rows(positions_, rows, market, legs);

    const StateLayout layout(market, market.observations());
    Matrix storage;
    const MarketState state(kernels_, layout, storage, 1);
    const auto no_move = [](std::size_t, double, double* out) { *out = 0.0; };
    replay(layout, market, no_move, state);
    Matrix at_horizon;
    at_horizon.reshape(rows.size(), 1);
    for (const Leg& leg : legs) {
        leg.add_value(state, 1.0, at_horizon.row(leg.position));
    }
    for (std::size_t k = 0; k < rows.size(); ++k) {
        gains[k] = *at_horizon.row(k) - gains[k];
    }
    return gains;
}

} // namespace quantail
