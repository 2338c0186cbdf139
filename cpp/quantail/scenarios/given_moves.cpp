#include "quantail/scenarios/given_moves.hpp"

namespace quantail {
namespace {

void fill_from(const Moves& moves, const StateLayout& layout, const Market& market,
               const MarketState& state) {
    for (const std::size_t observation : layout.of_drivers) {
        const auto& [id, driver, start, time] = layout.entries[observation].observation;
        moves(driver, time, state.state(id));
        state.kernels.affine({1.0, market.pricing_model(driver).unmoved_state(time)},
                             state.state(id), state.state(id), state.size);
    }
    state.derive(false);
    state.set_prices();
}

} // namespace

void replay(const StateLayout& layout, const Market& market, const Moves& moves,
            const MarketState& state) {
    const auto of_assets = [&](std::size_t driver, double time, double* out) {
        if (driver < market.assets()) {
            moves(driver, time, out);
        } else {
            std::fill_n(out, state.size, 0.0);
        }
    };
    fill_from(of_assets, layout, market, state);
}

void shock(const StateLayout& layout, const Market& market, const Matrix& moves,
           const MarketState& state) {
    if (moves.rows() != market.drivers() || moves.columns() != state.size) {
        throw InputError("a shock needs a move of each driver in each scenario.");
    }
    fill_from([&](std::size_t driver, double,
                  double* out) { std::copy_n(moves.row(driver), state.size, out); },
              layout, market, state);
}

MarketState shock_one(const StateLayout& layout, const Kernels& kernels, std::size_t observation,
                      std::span<const double> states, Matrix& storage) {
    const MarketState state(kernels, layout, storage, states.size(), true);
    std::ranges::copy(states, state.state(observation));
    state.set_price(observation);
    return state;
}

} // namespace quantail
