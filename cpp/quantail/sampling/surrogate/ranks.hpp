// Weighted ranks, as normal scores.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "quantail/base/simd/kernels.hpp"

namespace quantail {

/// The places of the values, the largest first. Ties keep the order of `start`, if it is given.
inline std::vector<std::size_t> descending(std::span<const double> values,
                                           std::vector<std::size_t> start = {}) {
    if (start.empty()) {
        start.resize(values.size());
        std::iota(start.begin(), start.end(), std::size_t{0});
    }
    std::ranges::stable_sort(start, std::ranges::greater{},
                             [&](std::size_t j) { return values[j]; });
    return start;
}

/// For each place, the normal quantile of the share of the weight that comes after it in `order`.
inline std::vector<double> normal_scores(const Kernels& kernels, std::span<const std::size_t> order,
                                         std::span<const double> weights) {
    const double total = std::reduce(weights.begin(), weights.end());
    std::vector<double> scores(order.size());
    double before = 0.0;
    for (const std::size_t j : order) {
        scores[j] = std::clamp((before + weights[j] / 2.0) / total, 1e-15, 1.0 - 1e-15);
        before += weights[j];
    }
    kernels.inverse_normal_cdf(scores.data(), scores.data(), scores.size());
    kernels.affine({-1.0, 0.0}, scores.data(), scores.data(), scores.size());
    return scores;
}

} // namespace quantail
