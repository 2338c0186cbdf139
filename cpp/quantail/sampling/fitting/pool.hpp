// The pilot's evaluated points, kept while they lie near the tail.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "quantail/sampling/fitting/elite_samples.hpp"
#include "quantail/sampling/fitting/tuning.hpp"
#include "quantail/sampling/proposal.hpp"
#include "quantail/sampling/unseen.hpp"

namespace quantail {

/// Points in their leading coordinates, with their losses.
struct Stage {
    Matrix points;
    std::vector<double> losses;
    std::vector<double> psi_values; // Psi of the losses
    std::vector<double> weights;    // under the stage's own proposal
};

/// The thresholds at which the next proposal aims, one for each level.
struct Thresholds {
    std::vector<double> values;
    bool reached = false;          // they are the levels' own VaRs
    double tail_probability = 1.0; // from the highest of them up
    bool on_atom = false;          // several points have the very loss of one of them
};

/// Each point is weighted against all the stages together (Veach and Guibas, 1995), so whatever one
/// stage discovers stays known, and keeps a large weight until a later stage covers it.
class Pool {
public:
    /// The most points in a stage or in the pool.
    static std::size_t capacity(std::size_t dimension) {
        return std::min(tuning::most_pool_coordinates / dimension, tuning::most_pool_points);
    }

    Pool(const Kernels& kernels, std::size_t dimension, Parallel parallel)
        : kernels_(kernels), dimension_(dimension), parallel_(std::move(parallel)) {
        points_.reshape(dimension, 0);
    }

    void add(const Proposal& proposal, const Stage& stage);

    /// Rises towards the levels as far as `enough` effective points remain above.
    /// Points well below the result are then forgotten.
    Thresholds raise_thresholds(std::span<const double> levels, double enough);

    /// Of the points above a threshold. 0 if there are none.
    [[nodiscard]] double mean_excess(double threshold) const;

    /// What a run under a proposal may miss of each tail, as far as these points show.
    [[nodiscard]] std::vector<Unseen> unseen(const Proposal& proposal,
                                             const Thresholds& thresholds) const;

    /// About `most` of them. Light points are thinned, and the rest made heavier to match.
    [[nodiscard]] EliteSamples elite(const Thresholds& thresholds, std::size_t most,
                                     Matrix storage) const;

private:
    struct Entry {
        double loss;
        double psi;
        double density;      // the sum over stages of their size times their ratio
        double multiplicity; // the points that this one stands for, after thinning
        std::size_t column;

        [[nodiscard]] double weight() const { return multiplicity / density; }
    };

    /// Each entry's term times its weight.
    [[nodiscard]] NormalisedWeights weighted(std::vector<double> terms) const;
    /// For each entry, VaR's term and CVaR's. Both are 0 below the threshold.
    [[nodiscard]] std::vector<double> hits(double threshold) const;
    [[nodiscard]] std::vector<double> excesses(double threshold) const;
    /// Of `size` columns from `first`, over the given stages.
    [[nodiscard]] std::vector<double> densities(std::span<const std::pair<Proposal, double>> stages,
                                                std::size_t first, std::size_t size) const;
    /// Moves the entries' points to the first columns.
    void close_gaps();
    void thin();

    const Kernels& kernels_;
    std::size_t dimension_;
    Parallel parallel_;
    std::vector<std::pair<Proposal, double>> stages_; // and their sizes
    Matrix points_;

    std::vector<Entry> entries_; // the largest loss first
    double floor_ = -infinity;
};

} // namespace quantail
