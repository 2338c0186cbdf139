#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "quantail/base/laws/law.hpp"
#include "quantail/base/matrix.hpp"
#include "quantail/base/numerics.hpp"

namespace quantail {

/// What the estimator must know of a loss, besides its values.
struct LossTraits {
    std::size_t dimension = 1;
    /// The change of measure acts on this many leading coordinates. 0 stands for all.
    std::size_t leading = 0;
    /// The loss may grow nearly as fast as the density falls, along any one coordinate.
    bool heavy_tailed = false;
    /// The most points to pass in one call.
    std::size_t batch_size = 240;
    /// Small rounds are then cut into blocks smaller than a batch, to share them out and to save
    /// them.
    bool may_be_slow = false;
    /// If false, every call comes from the thread that started the run.
    bool thread_safe = true;
    /// A normal beyond this is treated as lying on it.
    double reach = infinity;
    /// The standard error of a constant term of the loss, such as a price found by simulation.
    double offset_error = 0.0;
};

/// One thread's working space.
struct Workspace {
    Matrix gathered; // these three are for losses that transform the points and pass them on
    Matrix mapped;
    Matrix rotated;
    Matrix values;
    /// A long evaluation calls this now and then. It throws if the run has been stopped.
    std::function<void()> check_cancellation = [] {};
};

/// The function of a Psi-CVaR, on an array of losses. Empty for the identity. It may be called on
/// any thread, and may give anything for a loss below the tail.
using Psi = std::function<void(std::span<const double> losses, double* psi_values)>;

/// A loss as a function of independent factors: the paper's phi(X).
class Loss {
public:
    virtual ~Loss() = default;

    [[nodiscard]] virtual LossTraits traits() const = 0;

    /// The factors' laws. Empty if all are standard normal.
    [[nodiscard]] virtual Laws laws() const { return {}; }

    /// Unit vectors in the leading coordinates, besides the axes, along which a tail may lie.
    [[nodiscard]] virtual std::vector<std::vector<double>> directions() const { return {}; }

    /// Writes one loss for each column of `points`.
    virtual void evaluate(const Matrix& points, double* losses, Workspace& workspace) const = 0;
};

} // namespace quantail
