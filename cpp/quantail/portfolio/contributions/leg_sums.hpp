// Weighted sums of each part's loss over scenarios, for several weightings at once.
#pragma once

#include <span>
#include <vector>

#include "quantail/portfolio/book.hpp"

namespace quantail {

/// A table's legs are not priced in each scenario. The weighted powers of its state are summed in
/// cells instead, and each leg is priced once, as a quintic in each cell. Netted legs share the
/// sums of the prices that they hold.
class LegSums {
public:
    /// `parts` gives each position's. There are `copies` separate sets of sums, and threads may add
    /// to different ones at once.
    LegSums(const Book& book, std::span<const std::size_t> parts, std::size_t weightings,
            std::size_t copies);

    /// `state` is filled in, and `weights` a row for each weighting.
    void add(std::size_t copy, const MarketState& state, const Matrix& weights);

    /// Takes in the tables' legs, and the netted ones. Call it once, last.
    void finish();

    /// Of the loss, less today's value.
    [[nodiscard]] double sum(std::size_t part, std::size_t copy, std::size_t weighting) const {
        return sums_[(copy * part_count_ + part) * weightings_ + weighting];
    }

private:
    struct Cells {
        double low;
        double width;
        std::size_t count;
        std::vector<double> moments; // by copy, weighting, cell and power
    };

    /// The value is scaled, unless the weights are.
    void add_leg(const Leg& leg, std::size_t copy, const MarketState& state, const Matrix& weights,
                 bool is_scaled);
    void finish_netted();
    void add_table(std::size_t table, std::size_t copy, const MarketState& state,
                   const Matrix& weights,
                   std::span<const std::pair<std::size_t, std::size_t>> entries);
    double* sums_of(const Leg& leg, std::size_t copy) {
        return &sums_[(copy * part_count_ + parts_[leg.position]) * weightings_];
    }

    const Book& book_;
    std::span<const std::size_t> parts_;
    std::size_t part_count_;
    std::size_t weightings_;
    std::size_t copies_;
    std::vector<double> sums_;
    std::vector<Cells> cells_;       // for each table
    std::vector<double> price_sums_; // by netted holding, copy and weighting
};

} // namespace quantail
