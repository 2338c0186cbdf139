// Fits a mixture to the ideal proposal, by the EM algorithm on weighted elite samples.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "quantail/sampling/fitting/elite_samples.hpp"
#include "quantail/sampling/fitting/options.hpp"
#include "quantail/sampling/proposal.hpp"

namespace quantail {

/// A quick fit splits no component of a mixture that is already near the ideal law.
enum class Effort : std::uint8_t { quick, thorough };

/// Moves the components to the samples, adds those that the samples call for, and drops those that
/// add less than their own noise costs. The shares of the result sum to 1.
std::vector<Component> fit_mixture(std::vector<Component> start, const EliteSamples& elite,
                                   const AxisShiftMixture& axis_shifts,
                                   const SamplerOptions& options, Effort effort);

/// Only moves them, which is far quicker.
std::vector<Component> move_mixture(std::vector<Component> start, const EliteSamples& elite,
                                    const SamplerOptions& options);

/// The paper's two variance reducers: of each main component, a version fitted for VaR (theta) and
/// one fitted for CVaR (mu). Where Sobol points meet the clean edge of the main tail, VaR's gets
/// `var_odds` times as many of the points.
std::vector<Component> specialise(std::vector<Component> mixture, const EliteSamples& elite,
                                  const SamplerOptions& options, double var_odds);

/// A broad component, with its share, for a tail that a list of shifts may cover only in part.
std::optional<Component> defence_between_shifts(const std::vector<Component>& mixture,
                                                const EliteSamples& elite);

/// How many numbers were fitted.
double parameters(const Component& component, std::size_t dimension);

} // namespace quantail
