// A first guess at the tail, from the loss's own slopes.
#pragma once

#include <optional>

#include "quantail/sampling/sampler.hpp"

namespace quantail {

/// A shift to the largest loss at a distance of `depth`, by Hasofer and Lind's iteration: the
/// point moves to where the gradient at the last one points. Nothing if the loss is flat, or
/// bends too much for one direction to describe its tail.
std::optional<Shift> shift_to_design_point(Sampler& sampler, double depth);

} // namespace quantail
