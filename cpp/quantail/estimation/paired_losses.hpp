// Differences in VaR and CVaR between losses that were evaluated on the same weighted scenarios.
//
// Let Q(u) be the loss that is exceeded with probability u. Each figure is an L-statistic: the
// integral of Q against a kernel G. A scenario of loss x and weight w then has the influence w
// times the integral of G'(P(L > y)) over y < x (Serfling, 1980, chapter 8). The scatter of the
// replicates' influences gives the standard error of any difference.
//
// A small trade moves few scenarios across VaR, so the difference of two plain quantiles is noisy.
// VaR is therefore smoothed by a fourth-order kernel in ln u. Lepski's rule chooses the bandwidth,
// which is then halved, so that the bias is far below the noise.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "quantail/estimation/estimate.hpp"
#include "quantail/estimation/weighted_sample.hpp"

namespace quantail {

/// The scenarios. The weights have a mean of 1, and all replicates are equally large.
struct PairedLosses {
    std::span<const double> weights;
    std::span<const std::uint32_t> replicates;
    std::vector<std::span<const double>> losses;
    /// Each loss has this standard error in its value today, which no scenario reduces.
    std::vector<double> fixed_errors;
};

/// Every figure is unknown unless each loss has scenarios on both sides of its VaR.
struct PairedOutcome {
    /// Any two of these differ by exactly the change between their losses.
    std::vector<LevelOutcome> losses;
    /// These are the changes from each loss to the next, and from the first to the last.
    std::vector<TailFigures> steps;
    TailFigures change;
    /// Whether a few scenarios hold most of the variance of the change in CVaR.
    bool is_change_sparse = false;
};

/// Returns an outcome for each level. Intervals reach `critical` standard errors to each side.
std::vector<PairedOutcome> compare_losses(const PairedLosses& paired,
                                          std::span<const double> levels, double critical);

} // namespace quantail
