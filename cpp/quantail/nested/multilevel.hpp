// VaR and CVaR from the sums of several nested levels, with the bias that is left.
//
// Let P(K) be the distribution of a mean of K inner draws. A level estimates P(K), and the
// difference P(K) - P(K / 2). The base level and the differences above it sum to the finest
// distribution. Its bias falls as 1 / K (Gordy and Juneja, 2010), so counting the finest difference
// twice cancels that bias (Lemaire and Pagès, 2017). What is left falls faster, and the last two
// differences measure it.
#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "quantail/estimation/formulas.hpp"
#include "quantail/nested/level.hpp"

namespace quantail {

/// The influence of one level's replicates on a figure, in the units of the loss.
struct LevelInfluences {
    ByReplicate fine{};
    ByReplicate difference{};
};

/// VaR or CVaR. `base` is the coarsest level in use, and those below it are left out.
struct MultilevelFigure {
    double value = std::numeric_limits<double>::quiet_NaN(); // stays NaN if noise hides the tail
    std::vector<LevelInfluences> levels;
    double smoothing_bias = 0.0;
    double mean_excess = infinity;
    /// The size of the finest difference in CVaR, which shows how large the inner noise still is.
    double finest_difference = 0.0;

    /// Returns what each level adds to the figure's variance.
    [[nodiscard]] std::vector<double> variances(std::size_t base) const;
    /// Returns the factor by which the bias falls from one level to the next.
    [[nodiscard]] double bias_fall() const;
    /// Returns the bias due to inner sampling, and its standard error.
    [[nodiscard]] std::pair<double, double> bias() const;
    /// The interval reaches `critical` standard errors, and both biases, to each side.
    [[nodiscard]] Estimate estimate(std::size_t base, double critical) const;
};

/// Returns VaR and CVaR at this tail probability, from one of the levels' grids. There are at least
/// two levels, and each has twice the inner draws of the one before.
std::array<MultilevelFigure, 2> multilevel_figures(std::span<const NestedLevel* const> levels,
                                                   std::size_t grid, double tail, std::size_t base);

} // namespace quantail
