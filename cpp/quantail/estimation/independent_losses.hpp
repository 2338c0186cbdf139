// Intervals for a weighted sample of independent losses, such as given or historical ones.
#pragma once

#include <optional>
#include <span>

#include "quantail/base/matrix.hpp"
#include "quantail/estimation/estimate.hpp"
#include "quantail/estimation/weighted_sample.hpp"

namespace quantail {

class IndependentLosses : public WeightedSample {
public:
    /// The weights are relative, and are equal if empty. Losses over overlapping periods are not
    /// quite independent: `overlap` neighbours then count as one loss.
    IndependentLosses(const Kernels& kernels, std::span<const double> losses,
                      std::span<const double> weights, double overlap);

    [[nodiscard]] bool has_equal_weights() const { return has_equal_weights_; }

    /// Returns VaR and CVaR with their checks. With `psi`, CVaR is the tail mean of psi(L).
    [[nodiscard]] LevelOutcome outcome(double tail, double confidence, const Psi& psi) const;

    /// A sample that lacks its rare, huge terms looks precise, but the rest still shows their tail.
    /// These return Hill's index of the weights, or of the losses, if it is too high to trust.
    [[nodiscard]] std::optional<double> heavy_weights_index() const;
    [[nodiscard]] std::optional<double> heavy_losses_index() const;

    /// Returns how many of the largest losses `contributions` reads.
    [[nodiscard]] std::size_t ranks_to_explain(double tail) const;
    /// Each row of `values` is some quantity X at those ranks. The matching row of the result holds
    /// E[X | L = VaR] and its standard error, and then the tail mean of X and its standard error.
    [[nodiscard]] Matrix contributions(double tail, const Matrix& values) const;

private:
    [[nodiscard]] double error_of_mean(std::span<const double> terms) const;
    [[nodiscard]] Estimate var_estimate(double tail, double confidence) const;

    const Kernels& kernels_;
    double overlap_;
    bool has_equal_weights_;
};

} // namespace quantail
