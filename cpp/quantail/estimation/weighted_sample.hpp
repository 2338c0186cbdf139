// VaR and CVaR of weighted losses that are all held in memory.
//
// With p a scenario's probability and `tail` = 1 - level, the definitions are those that
// `TailAverage` applies to a stream:
//
//     VaR = the lowest x with sum of p 1{L > x} <= tail,    CVaR = VaR + sum of p (L - VaR)+ / tail
//
// The standard errors depend on how the scenarios were drawn. `independent_losses.hpp` and
// `paired_losses.hpp` add them.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "quantail/estimation/figures.hpp"

namespace quantail {

/// A scenario's rank counts from 0 at the largest loss. Equal losses keep their given order.
class WeightedSample {
public:
    /// A scenario's probability is its weight divided by `total`, or by the sum of the weights if
    /// there is no `total`. Empty `weights` are all 1.
    WeightedSample(std::span<const double> losses, std::span<const double> weights,
                   std::optional<double> total);

    [[nodiscard]] std::size_t size() const { return losses_.size(); }
    /// Returns the given index of the scenario at each rank.
    [[nodiscard]] const std::vector<std::size_t>& order() const { return order_; }
    [[nodiscard]] const std::vector<double>& losses() const { return losses_; }
    [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
    [[nodiscard]] double probability(std::size_t rank) const { return weights_[rank] / total_; }
    /// Returns the probability of the scenarios up to this rank, inclusive.
    [[nodiscard]] double cumulative(std::size_t rank) const { return masses_[rank] / total_; }
    /// Returns the number of ranks whose cumulative probability is below `tail`.
    [[nodiscard]] std::size_t count_below(double tail) const;

    /// Returns the lowest loss that is exceeded with probability at most `tail`. It is +infinity
    /// for a negative `tail`, and -infinity if the whole sample fits in `tail`.
    [[nodiscard]] double quantile(double tail) const;
    /// Returns the rank of that loss, or the nearest rank that exists.
    [[nodiscard]] std::size_t var_rank(double tail) const;
    [[nodiscard]] double var(double tail) const { return losses_[var_rank(tail)]; }
    [[nodiscard]] double cvar(double tail) const;
    /// Returns the first rank whose loss equals VaR, and the rank after the last such one.
    [[nodiscard]] std::pair<std::size_t, std::size_t> ties_at_var(double tail) const;

    /// Returns the expectation of `terms`, which are given for the first ranks and are 0 after.
    [[nodiscard]] double mean(std::span<const double> terms) const;
    /// Returns (L - VaR) / tail for each loss from VaR up. This is a scenario's influence on CVaR.
    [[nodiscard]] std::vector<double> excesses(double tail) const;
    /// Returns each scenario's share of the tail, for the losses from VaR up. The ties at VaR
    /// divide what the larger losses leave, so that the shares sum to 1.
    [[nodiscard]] std::vector<double> tail_shares(double tail) const;
    /// Checks the weights of the losses from VaR up, given their `excesses`.
    [[nodiscard]] Diagnostics diagnostics(std::span<const double> excesses) const;

    /// Returns ascending losses, each with the probability of reaching it, for a chart that goes
    /// down to the median or to this `tail`.
    [[nodiscard]] std::vector<std::pair<double, double>> curve(double tail) const;

private:
    [[nodiscard]] std::size_t count_within(double tail) const;

    std::vector<std::size_t> order_;
    std::vector<double> losses_;
    std::vector<double> weights_;
    std::vector<double> masses_; // the running sums of the weights
    double total_ = 0.0;
};

} // namespace quantail
