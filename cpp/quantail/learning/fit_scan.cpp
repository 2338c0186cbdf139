#include <algorithm>
#include <cmath>
#include <numeric>

#include "quantail/learning/fit.hpp"

namespace quantail {

/// Each hit counts for the move along which it lies furthest.
Scan refit(Scan scan, const Hits& hits, const Shares& shares) {
    const std::size_t moves = 2 * scan.directions(hits.dimension());
    std::vector<double> furthest(hits.size());
    std::vector<std::size_t> owners(hits.size());
    std::vector<double> buffer(hits.size());
    for (std::size_t index = 0; index < moves / 2; ++index) {
        const double* places = scan.places(index, hits.columns(), buffer.data());
        for (std::size_t j = 0; j < hits.size(); ++j) {
            if (std::abs(places[j]) > furthest[j]) {
                furthest[j] = std::abs(places[j]);
                owners[j] = 2 * index + (places[j] < 0.0 ? 1 : 0);
            }
        }
    }
    const Moments moments(shares, furthest);
    scan.distance = moments.mean;
    scan.spread = std::max(std::sqrt(moments.variance), 0.75);

    // A move with no hit yet may still have a tail, so part of the chance is spread evenly.
    const auto count = static_cast<double>(moves);
    const double even = std::max(0.15, count / (count + shares.effective_count));
    std::vector<double> chances(moves, even / count);
    for (std::size_t j = 0; j < hits.size(); ++j) {
        chances[owners[j]] += (1.0 - even) * shares.values[j];
    }
    std::partial_sum(chances.begin(), chances.end(), chances.begin());
    scan.cumulative_chances = std::move(chances);
    return scan;
}

} // namespace quantail
