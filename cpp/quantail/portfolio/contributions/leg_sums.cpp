#include "quantail/portfolio/contributions/leg_sums.hpp"

#include "quantail/base/tables/quintic.hpp"

namespace quantail {
namespace {

constexpr std::size_t powers = 6;
constexpr double cell_reach = 6.0; // standard deviations

} // namespace

LegSums::LegSums(const Book& book, std::span<const std::size_t> parts, std::size_t weightings,
                 std::size_t copies)
    : book_(book), parts_(parts), part_count_(book.count_parts(parts)), weightings_(weightings),
      copies_(copies) {
    std::size_t size = copies * (part_count_ + book.netted().size()) * weightings;
    for (const ValueTable& table : book.tables()) {
        const auto [low, high] = book.market().reach_of(table.observation(), cell_reach);
        // This width keeps a leg's error near a millionth of its move.
        const double count = std::max(std::ceil((high - low) / (0.75 * table.width())), 12.0);
        cells_.push_back({low, (high - low) / count, static_cast<std::size_t>(count), {}});
        size += copies * weightings * cells_.back().count * powers;
    }
    if (size > 312'500'000) {
        throw InputError(
            "these contributions are past the limit of 2.5 GB. Ask for fewer levels, or "
            "for larger parts.");
    }
    sums_.resize(copies * part_count_ * weightings);
    price_sums_.resize(book.netted().size() * copies * weightings);
    for (Cells& cells : cells_) {
        cells.moments.resize(copies * weightings * cells.count * powers);
    }
}

void LegSums::add_leg(const Leg& leg, std::size_t copy, const MarketState& state,
                      const Matrix& weights, bool is_scaled) {
    const Scratch work(state);
    double* values = work.filled(0.0);
    if (is_scaled) {
        leg.add_value(state, -1.0, values);
    } else {
        leg.pricer->add_value(state, -leg.quantity, values);
    }
    double* sums = sums_of(leg, copy);
    for (std::size_t w = 0; w < weightings_; ++w) {
        sums[w] += state.kernels.dot(values, weights.row(w), state.size);
    }
}

void LegSums::add_table(std::size_t table, std::size_t copy, const MarketState& state,
                        const Matrix& weights,
                        std::span<const std::pair<std::size_t, std::size_t>> entries) {
    const ValueTable& legs = book_.tables()[table];
    Cells& cells = cells_[table];
    const double* states = state.state(legs.observation());
    const std::optional<std::size_t> factor = legs.scale();
    const auto weight = [&, factors = factor ? state.price(*factor) : nullptr](std::size_t w,
                                                                               std::size_t j) {
        return weights.row(w)[j] * (factors != nullptr ? factors[j] : 1.0);
    };
    const double scale = 1.0 / cells.width;
    const auto count = static_cast<double>(cells.count);
    double* moments = &cells.moments[copy * weightings_ * cells.count * powers];
    std::vector<std::size_t> outside;
    for (const auto& [j, w] : entries) {
        const double place = (states[j] - cells.low) * scale;
        if (!(place >= 0.0 && place < count)) [[unlikely]] {
            if (outside.empty() || outside.back() != j) {
                outside.push_back(j);
            }
            continue;
        }
        const int cell = static_cast<int>(place);
        const double t = 2.0 * (place - cell) - 1.0;
        double* own = moments + (w * cells.count + static_cast<std::size_t>(cell)) * powers;
        std::array terms{weight(w, j), weight(w, j) * t};
        for (std::size_t k = 0; k < powers; k += 2) {
            own[k] += terms[0];
            own[k + 1] += terms[1];
            terms = {terms[0] * (t * t), terms[1] * (t * t)};
        }
    }
    if (outside.empty()) {
        return;
    }
    std::vector<double> far_states(outside.size());
    Matrix far_weights;
    far_weights.reshape(weightings_, outside.size());
    for (std::size_t k = 0; k < outside.size(); ++k) {
        far_states[k] = states[outside[k]];
        for (std::size_t w = 0; w < weightings_; ++w) {
            far_weights.row(w)[k] = weight(w, outside[k]);
        }
    }
    Matrix storage;
    const MarketState far = legs.state_at(far_states, storage);
    for (const Leg* leg : legs.legs()) {
        add_leg(*leg, copy, far, far_weights, false);
    }
}

void LegSums::add(std::size_t copy, const MarketState& state, const Matrix& weights) {
    for (const Leg* leg : book_.direct_legs()) {
        add_leg(*leg, copy, state, weights, true);
    }
    for (std::size_t k = 0; k < book_.netted().size(); ++k) {
        const double* prices = state.price(book_.netted()[k].observation);
        for (std::size_t w = 0; w < weightings_; ++w) {
            price_sums_[(k * copies_ + copy) * weightings_ + w] +=
                state.kernels.dot(prices, weights.row(w), state.size);
        }
    }
    std::vector<std::pair<std::size_t, std::size_t>> entries; // scenarios and weightings that count
    for (std::size_t j = 0; j < state.size && !cells_.empty(); ++j) {
        for (std::size_t w = 0; w < weightings_; ++w) {
            if (weights.row(w)[j] != 0.0) {
                entries.emplace_back(j, w);
            }
        }
    }
    for (std::size_t table = 0; table < cells_.size(); ++table) {
        add_table(table, copy, state, weights, entries);
    }
}

void LegSums::finish_netted() {
    const std::vector<Holding>& netted = book_.netted();
    for (const Leg& leg : book_.legs()) {
        for (const auto& [observation, amount] : leg.pricer->holdings()) {
            const auto place = static_cast<std::size_t>(
                std::ranges::lower_bound(netted, observation, {}, &Holding::observation) -
                netted.begin());
            for (std::size_t copy = 0; copy < copies_; ++copy) {
                add_multiple({sums_of(leg, copy), weightings_}, -leg.quantity * amount,
                             {&price_sums_[(place * copies_ + copy) * weightings_], weightings_});
            }
        }
    }
}

void LegSums::finish() {
    finish_netted();
    Matrix storage;
    for (std::size_t table = 0; table < cells_.size(); ++table) {
        const Cells& cells = cells_[table];
        const std::size_t size = cells.count * powers;
        std::vector<double> nodes(size);
        for (std::size_t k = 0; k < size; ++k) {
            const std::size_t cell = k / powers;
            nodes[k] = cells.low + cells.width * (static_cast<double>(cell) +
                                                  (chebyshev_place(2 * (k % powers)) + 1.0) / 2.0);
        }
        const MarketState state = book_.tables()[table].state_at(nodes, storage);
        std::vector<double> coefficients(size);
        for (const Leg* leg : book_.tables()[table].legs()) {
            const Scratch work(state);
            double* values = work.filled(0.0);
            leg->pricer->add_value(state, -leg->quantity, values);
            for (std::size_t first = 0; first < size; first += powers) {
                fit_quintic(values + first, 1, &coefficients[first]);
            }
            for (std::size_t k = 0; k < copies_ * weightings_; ++k) {
                sums_of(*leg, k / weightings_)[k % weightings_] +=
                    state.kernels.dot(coefficients.data(), &cells.moments[k * size], size);
            }
        }
    }
}

} // namespace quantail
