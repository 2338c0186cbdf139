// One of the two variance reducers of the recursion: the paper's theta or mu.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "quantail/estimator/sample.hpp"
#include "quantail/sampling/proposal.hpp"

namespace quantail {

/// The function F of the loss whose mean a shift should estimate well.
enum class Integrand : std::uint8_t {
    at_or_above, // 1{L >= xi}, for VaR
    above,       // 1{L > xi}, to climb off a flat part of the loss
    excess,      // (L - xi)+, for CVaR
};

/// Learns a shift from points that were evaluated anyway. Below, h is F times the point's weight.
class ShiftLearner {
public:
    /// A sample with fewer points where F is positive changes nothing.
    static constexpr std::size_t fewest_hits = 16;

    [[nodiscard]] const Shift& shift() const { return shift_; }

    /// Phase I: moves to the mean of the points under weights h, which is stable from far away.
    void jump(const Sample& sample, Integrand integrand, double threshold);

    /// Phase II: a step down the gradient of log Q, theta += gamma (h^2 / Q) (X - theta), summed
    /// over the sample. Gamma is the sample's share of all the evidence so far.
    void descend(const Sample& sample, Integrand integrand, double threshold);

private:
    Shift shift_;
    double evidence_ = 0.0; // effective points behind the present shift
};

} // namespace quantail
