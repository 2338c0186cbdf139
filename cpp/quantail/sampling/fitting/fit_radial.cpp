#include <algorithm>
#include <cmath>

#include "quantail/sampling/fitting/fit.hpp"
#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {

RadialProposal refit(const RadialProposal& old, const EliteSamples& elite,
                     const NormalisedWeights& weights, double least_stdev) {
    const auto dimension = static_cast<double>(elite.dimension());
    RadialProposal next = old;
    std::vector<double> squared_radii(elite.size());
    std::vector<double> log_radii(elite.size());
    const auto fit_radius = [&] {
        next.squared_radii(elite.columns(), elite.squared_norms.data(), squared_radii.data());
        elite.kernels.log(squared_radii.data(), log_radii.data(), elite.size());
        elite.kernels.affine({0.5, 0.0}, log_radii.data(), log_radii.data(), elite.size());
        const Moments moments(elite.kernels, weights, log_radii);
        next.log_radius = moments.mean;
        const double least =
            std::min(tuning::radius_stdev * least_stdev / std::exp(moments.mean), 1.0);
        next.log_stdev = std::max(std::sqrt(moments.variance), least);
    };
    fit_radius();

    // One Gauss-Newton step on the log likelihood of the centre.
    const double precision = 1.0 / square(next.log_stdev);
    const double typical = std::exp(2.0 * next.log_radius);
    std::vector<double> pulls(elite.size());
    for (std::size_t j = 0; j < elite.size(); ++j) {
        pulls[j] = weights.values[j] * ((log_radii[j] - next.log_radius) * precision + dimension) /
                   std::max(squared_radii[j], typical / tuning::typical_per_least_squared_radius);
    }
    std::vector<double> move = elite.combine(pulls);
    add_multiple(move, -std::reduce(pulls.begin(), pulls.end()), next.centre);
    const double curvature = (precision / dimension + std::max(dimension - 2.0, 1.0)) / typical;
    const double signal = signal_share(move, dimension * curvature / weights.effective_count);
    add_multiple(next.centre, signal / curvature, move);
    fit_radius();
    return next;
}

} // namespace quantail
