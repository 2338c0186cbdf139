#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "quantail/sampling/sampler.hpp"

namespace quantail {

struct Probed {
    std::optional<Shift> shift;
    /// The slope, taken back to the origin, accounts for too little of the point's loss.
    bool is_jump = true;
};

/// The evaluations that one probe spends.
std::size_t probe_cost(std::size_t dimension);

/// A secant runs from a coordinate's value to 0, so it also sees a jump in the loss on the way.
enum class Slope : std::uint8_t { tangent, secant };

/// A shift to the tail that holds `point`, in any dimension. Finite differences give the direction
/// in which the loss rises there, and a walk from the origin finds where it passes `threshold`.
/// Nothing if the loss is flat at the point, or never passes the threshold on that line.
Probed probe(Sampler& sampler, std::span<const double> point, double threshold,
             Slope slope = Slope::tangent);

/// Whether a point lies in the half-space that a shift covers.
bool explains(const Shift& shift, std::span<const double> point);

/// The evaluations that `relax` takes, at most.
std::size_t relaxation_cost(std::size_t dimension);

/// Finds a tail with no slope, from one far point inside it. Each step draws around a point nearer
/// the origin, and moves to the mean of the draws that still pass the threshold. The coordinates
/// that do not matter fade, and the rest stay at the tail's edge, as in subset simulation (Au and
/// Beck, 2001).
Shift relax(Sampler& sampler, std::vector<double> point, double threshold);

} // namespace quantail
