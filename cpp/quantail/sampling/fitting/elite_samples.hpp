// Evaluated points in the tail, weighted so that they stand for the ideal proposal.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "quantail/base/numerics.hpp"
#include "quantail/sampling/fitting/tuning.hpp"
#include "quantail/sampling/proposal.hpp"

namespace quantail {

/// A weight for each sample, summing to 1.
struct NormalisedWeights {
    std::vector<double> values;
    double total = 0.0;           // before scaling
    double effective_count = 0.0; // 1 / sum of squares; 0 if all are 0

    NormalisedWeights() = default;
    explicit NormalisedWeights(std::vector<double> weights)
        : values(std::move(weights)), total(std::reduce(values.begin(), values.end())) {
        if (total > 0.0) {
            const double lift = total < 1e-200 ? 1e200 : 1.0; // so that the inverse is finite
            const double inverse = 1.0 / (lift * total);
            for (double& value : values) {
                value = value * lift * inverse;
            }
            effective_count = 1.0 / dot(values, values);
        }
    }

    /// How far to move a fitted standard deviation from its old value: little, on a handful of
    /// points.
    [[nodiscard]] double trust() const {
        return square(effective_count) /
               (square(effective_count) + tuning::half_trust_count_squared);
    }
};

/// Calls visit(k) for each k below `count`, on the run's threads. It throws if the run is stopped.
using Parallel =
    std::function<void(std::size_t count, const std::function<void(std::size_t)>& visit)>;

/// Calls visit(first, size) for parts of `count` points, each small enough to stay in cache.
template <class Visitor>
void in_chunks(const Parallel& parallel, std::size_t count, Visitor visit) {
    parallel(round_up(count, tuning::chunk) / tuning::chunk, [&](std::size_t k) {
        visit(k * tuning::chunk, std::min(tuning::chunk, count - k * tuning::chunk));
    });
}

struct EliteSamples {
    const Kernels& kernels;
    Matrix points;
    std::vector<double> squared_norms;
    /// The normal quantile of each loss's rank. For a loss of one direction, it is the coordinate.
    std::vector<double> scores;
    /// The ideal laws: for VaR, the original one given L >= xi; for CVaR, tilted by (L - xi)+ too.
    NormalisedWeights for_var;
    NormalisedWeights for_cvar;
    NormalisedWeights for_both;
    /// With Sobol points, VaR's error comes from the edge of the tail, so this law leans towards
    /// it.
    NormalisedWeights for_edge;
    /// Each point's weight times the square of the ideal density over the original one. Divided by
    /// a proposal's own ratio, it is the point's part of the second moment Q under that proposal.
    std::vector<double> moment_terms;
    /// The ideal density over the original one.
    std::vector<double> ideal_ratios;
    Parallel parallel;

    [[nodiscard]] std::size_t size() const { return points.columns(); }
    [[nodiscard]] std::size_t dimension() const { return points.rows(); }
    [[nodiscard]] Columns columns() const { return {kernels, points, dimension(), 0, size()}; }

    [[nodiscard]] std::vector<double> point(std::size_t j) const {
        return points.column(j, dimension());
    }

    [[nodiscard]] std::vector<double> project(std::span<const double> direction) const {
        std::vector<double> places(size());
        in_parts(size(), [&](std::size_t first, std::size_t count) {
            Columns{kernels, points, dimension(), first, count}.project(direction,
                                                                        places.data() + first);
        });
        return places;
    }

    void find_ratios(const Proposal& proposal, std::span<double> ratios) const {
        in_chunks(parallel, size(), [&](std::size_t first, std::size_t count) {
            Matrix work;
            Matrix scratch;
            proposal.ratios({kernels, points, dimension(), first, count}, &ratios[first], work,
                            scratch);
        });
    }

    /// Q under a proposal, over its least value.
    [[nodiscard]] double second_moment(const Proposal& proposal) const {
        std::vector<double> ratios(size());
        find_ratios(proposal, ratios);
        return std::transform_reduce(moment_terms.begin(), moment_terms.end(), ratios.begin(), 0.0,
                                     std::plus{}, std::divides{});
    }

    [[nodiscard]] double mean_squared_norm(const NormalisedWeights& weights) const {
        return kernels.dot(weights.values.data(), squared_norms.data(), size());
    }

    /// The sum of the points, each times its factor.
    [[nodiscard]] std::vector<double> combine(std::span<const double> factors) const {
        std::vector<double> sum(dimension());
        in_parts(sum.size(), [&](std::size_t first, std::size_t count) {
            for (std::size_t i = first; i < first + count; ++i) {
                sum[i] = kernels.dot(points.row(i), factors.data(), size());
            }
        });
        return sum;
    }

    /// Calls visit(first, size) for parts of `count` rows or points, in a pass over all the
    /// samples.
    template <class Visitor> void in_parts(std::size_t count, Visitor visit) const {
        const std::size_t parts = 1 + size() * dimension() / tuning::coordinates_in_a_task;
        const std::size_t each = round_up(count / parts + 1, tuning::band);
        parallel(round_up(count, each) / each,
                 [&](std::size_t k) { visit(k * each, std::min(each, count - k * each)); });
    }
};

struct Moments {
    double mean;
    double variance = 0.0;

    Moments(const Kernels& kernels, const NormalisedWeights& weights, std::vector<double> values)
        : mean(kernels.dot(weights.values.data(), values.data(), values.size())) {
        for (double& value : values) {
            value = square(value - mean);
        }
        variance = kernels.dot(weights.values.data(), values.data(), values.size());
    }
};

} // namespace quantail
