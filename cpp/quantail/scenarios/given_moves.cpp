#include "quantail/scenarios/given_moves.hpp"

namespace quantail {

void replay(const StateLayout& layout, const Market& market, const Moves& moves,
            const MarketState& state) {
    for (const std::size_t observation : layout.of_drivers) {
        const auto& [id, driver, start, time] = layout.entries[observation].observation;
        moves(driver, time, state.state(id));
        state.kernels.affine({1.0, market.unmoved_state(driver, time)}, state.state(id),
                             state.state(id), state.size);
    }
    state.derive(false);
    state.set_prices();
}

MarketState shock_one(const StateLayout& layout, const Kernels& kernels, std::size_t observation,
                      std::span<const double> states, Matrix& storage) {
    const MarketState state(kernels, layout, storage, states.size(), true);
    std::ranges::copy(states, state.state(observation));
    state.set_price(observation);
    return state;
}

} // namespace quantail
