#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "quantail/portfolio/bridge_ordering.hpp"
#include "quantail/sampling/normal_scores.hpp"
#include "quantail/sampling/readout.hpp"

namespace quantail {

/// A book's loss, then those of some parts, and then perhaps its `last_prices`.
class BookReadout final : public Readout {
public:
    /// The points are those of `ordering`, unless that is null. `parts` gives the part of each of
    /// the book's last positions. The book and the ordering must outlive this.
    BookReadout(const Book& book, const BridgeOrdering* ordering, std::vector<std::size_t> parts,
                bool has_prices)
        : book_(book), ordering_(ordering),
          scores_(book.market().kernels(),
                  ordering != nullptr ? static_cast<const Loss&>(*ordering) : book),
          parts_(std::move(parts)), part_count_(parts_.empty() ? 0 : book.count_parts(parts_)),
          prices_(has_prices ? book.last_prices() : std::vector<Observation>{}) {}

    [[nodiscard]] std::size_t figures() const override { return 1 + part_count_ + prices_.size(); }

    void read(const Matrix& points, Matrix& out, Workspace& workspace) const override {
        const Matrix& factors = scores_.factors(points, out.row(0), workspace);
        if (ordering_ != nullptr) {
            ordering_->to_dates(factors, workspace.rotated);
        }
        const MarketState state =
            book_.simulate(ordering_ != nullptr ? workspace.rotated : factors, workspace.values);
        book_.losses_in(state, out.row(0), workspace);
        state.set_prices();
        const Matrix parts = book_.part_losses(state, parts_);
        for (std::size_t k = 0; k < part_count_; ++k) {
            std::copy_n(parts.row(k), state.size, out.row(1 + k));
        }
        for (std::size_t k = 0; k < prices_.size(); ++k) {
            std::copy_n(state.price(prices_[k].id), state.size, out.row(1 + part_count_ + k));
        }
    }

private:
    const Book& book_;
    const BridgeOrdering* ordering_;
    NormalScores scores_;
    std::vector<std::size_t> parts_;
    std::size_t part_count_;
    std::vector<Observation> prices_;
};

} // namespace quantail
