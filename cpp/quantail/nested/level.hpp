// One level of a multilevel estimate (Giles, 2008; Crépey, Frikha and Louzi, 2023). Each outer
// scenario has a fine loss, the mean of its inner draws, and two coarse ones, the means of their
// halves. Their difference cancels the noise's first order.
#pragma once

#include <array>
#include <vector>

#include "quantail/estimation/estimation.hpp"
#include "quantail/estimation/extremes.hpp"

namespace quantail {

/// Evenly spaced losses about one VaR.
struct LossGrid {
    static constexpr std::size_t nodes = 1024;

    double low;
    double step;
};

class NestedLevel {
public:
    /// The halves' losses and their caches, which may be null, must outlive this. A null run stands
    /// for the original law.
    NestedLevel(const Kernels& kernels, std::array<const Loss*, 2> halves,
                std::array<BlockCache*, 2> caches, const Settings& settings,
                const Estimation* proposal_of, std::vector<LossGrid> grids);

    /// Adds outer scenarios, as many to each replicate.
    void draw(std::size_t each);

    /// For each grid, a row for each replicate of the fine losses, and then the same of the coarse
    /// ones. A loss's weight is shared between its two nodes, which keeps its mean. One beyond the
    /// grid counts on its last node, and one more column sums what that leaves of it.
    [[nodiscard]] const std::vector<Matrix>& sums() const { return sums_; }
    [[nodiscard]] const std::vector<LossGrid>& grids() const { return grids_; }
    /// Returns the number of scenarios in each replicate.
    [[nodiscard]] double replicate_size() const { return count_ / replicates; }

    /// Of the fine losses, and of half the gap between the coarse ones, with no weights.
    [[nodiscard]] std::pair<double, double> variances() const;
    /// Hill's, of those gaps.
    [[nodiscard]] double tail_index() const;

private:
    void add(std::size_t row, double loss, double weight);

    std::array<NormalScores, 2> halves_;
    std::array<std::unique_ptr<Sampler>, 2> samplers_;
    Design design_;
    std::vector<LossGrid> grids_;
    std::vector<Matrix> sums_;
    double count_ = 0.0;
    double mean_ = 0.0;
    double squares_ = 0.0;
    double squared_gaps_ = 0.0;
    double gaps_ = 0.0; // that are not 0
    LargestTerms largest_gaps_;
};

} // namespace quantail
