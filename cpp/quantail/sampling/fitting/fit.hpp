// One step of each kind of component towards weighted elite samples: the M step of the EM
// algorithm.
#pragma once

#include <optional>
#include <utility>

#include "quantail/sampling/fitting/elite_samples.hpp"
#include "quantail/sampling/fitting/options.hpp"
#include "quantail/sampling/proposal.hpp"

namespace quantail {

/// A fit may narrow to `least_stdev` where the loss rises. That puts more points near the VaR,
/// and fewer far beyond it.
Shift refit(const Shift& old, const EliteSamples& elite, const NormalisedWeights& weights,
            double least_stdev, const SamplerOptions& options);
/// The same, with the axes' directions held.
Shift refit_profile(Shift shift, const EliteSamples& elite, const NormalisedWeights& weights,
                    double least_stdev, const SamplerOptions& options);
RadialProposal refit(const RadialProposal& old, const EliteSamples& elite,
                     const NormalisedWeights& weights, double least_stdev);
AxisShiftMixture refit(AxisShiftMixture axis_shifts, const EliteSamples& elite,
                       const NormalisedWeights& weights);
/// Axis shifts, with a share, if the tail is scattered over large moves of single factors.
std::optional<Component> defence_along_axes(const EliteSamples& elite);
/// One normal law for the whole tail, widened along the directions in which it spreads.
Shift fit_principal_axes(const EliteSamples& elite);
ProductOfMarginals fit_marginals(const EliteSamples& elite, const NormalisedWeights& weights);

/// Turns a shift to the direction in which the loss rises, if one direction explains its samples.
/// Regression finds that direction far more precisely than a mean does.
void regress_direction(Shift& shift, const EliteSamples& elite, const NormalisedWeights& weights);

/// Two shifts in place of one, if its samples spread along some direction by more than chance.
std::optional<std::pair<Shift, Shift>> split(const Shift& shift, const EliteSamples& elite,
                                             const NormalisedWeights& weights);

/// The part of a move that is signal, when chance alone would give it the squared length `noise`
/// (James and Stein). In many dimensions, most of a fitted move is noise.
inline double signal_share(const std::vector<double>& move, double noise) {
    const double squared_length = dot(move, move);
    return squared_length > noise ? 1.0 - noise / squared_length : 0.0;
}

} // namespace quantail
