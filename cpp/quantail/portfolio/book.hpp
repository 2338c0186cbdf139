// A book as a loss: its value today less its value at the horizon.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "quantail/portfolio/value_table.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail {

struct BookTerms {
    MarketTerms market;
    /// Each has its instrument's terms and a `quantity`, and may have a `price`.
    std::vector<Terms> positions;
    bool funded = false;
    /// If false, every leg is priced in every scenario.
    bool tables = true;
    /// So many of the last positions are no part of the book's loss. Only `part_losses` prices
    /// them.
    std::size_t watched = 0;
    /// Drivers and dates to simulate, besides those that the positions need.
    std::vector<std::pair<std::size_t, double>> also_observed = {};
};

class Book final : public Loss {
public:
    /// `seed` serves prices found by simulation. `cancellation_check` is called often, and stops
    /// the work by throwing.
    Book(
        const Kernels& kernels, const BookTerms& terms, std::uint64_t seed,
        const std::function<void()>& cancellation_check = [] {});
    Book(const Book&) = delete;
    Book& operator=(const Book&) = delete;

    [[nodiscard]] LossTraits traits() const override;
    [[nodiscard]] Laws laws() const override { return simulator_->laws(); }
    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override;

    /// Simulates the states, and the prices that `losses_in` reads.
    [[nodiscard]] MarketState simulate(const Matrix& factors, Matrix& storage) const;
    /// Room for `count` states, for a replay or a shock to fill.
    [[nodiscard]] MarketState blank_state(std::size_t count, Matrix& storage) const {
        return {market_.kernels(), simulator_->layout(), storage, count};
    }
    /// The whole book's, through its tables.
    void losses_in(const MarketState& state, double* losses, const Workspace& workspace) const;
    /// A row of losses for each part, where `parts` gives the part of each of the last positions.
    /// Every price of the state must be set.
    [[nodiscard]] Matrix part_losses(const MarketState& state,
                                     std::span<const std::size_t> parts) const;
    /// Throws if there are more parts than positions.
    [[nodiscard]] std::size_t count_parts(std::span<const std::size_t> parts) const;

    /// The last date of each asset and volatility factor.
    [[nodiscard]] std::vector<Observation> last_prices() const;

    [[nodiscard]] Price value_today() const { return value_today_; }
    /// Each position's value today, with the interest on it if the book is funded.
    [[nodiscard]] const std::vector<Price>& funded_values() const { return funded_values_; }
    /// For each position that is revalued at the horizon, its given value less the model's.
    [[nodiscard]] const std::vector<double>& price_gaps() const { return price_gaps_; }

    /// About what exercising Americans before the horizon could change in the tail's losses.
    [[nodiscard]] double forgone_exercise() const { return forgone_exercise_; }

    [[nodiscard]] const MovingMarket& market() const { return market_; }
    [[nodiscard]] const Simulator& simulator() const { return *simulator_; }
    [[nodiscard]] const std::vector<Leg>& legs() const { return legs_; }
    /// Each leg is priced directly, or in a table, or else netted.
    [[nodiscard]] const std::vector<const Leg*>& direct_legs() const { return direct_legs_; }
    [[nodiscard]] const std::vector<ValueTable>& tables() const { return tables_; }
    /// The sum of the legs that are holdings of prices.
    [[nodiscard]] const std::vector<Holding>& netted() const { return netted_; }

private:
    void add_position(const Terms& position, std::uint64_t seed);
    void add_leg(std::unique_ptr<Pricer> pricer, double quantity, const Exposure& conversion);
    void arrange(bool uses_tables);

    MovingMarket market_;
    double funding_;
    std::size_t held_; // the positions that are not just watched
    std::vector<Leg> legs_;
    Price value_today_;
    std::vector<Price> funded_values_;
    std::vector<double> price_gaps_;
    double forgone_exercise_ = 0.0;
    std::unique_ptr<Simulator> simulator_;
    std::vector<const Leg*> direct_legs_;
    std::vector<ValueTable> tables_;
    std::vector<Holding> netted_;
    std::vector<std::size_t> priced_; // the observations whose prices `losses_in` reads
};

} // namespace quantail
