#pragma once

#include <cstddef>
#include <vector>

#include "quantail/support/matrix.hpp"
#include "quantail/support/numerics.hpp"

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
    /// If false, every call comes from the thread that started the run.
    bool thread_safe = true;
    /// The loss treats a coordinate beyond this as lying on it.
    double reach = infinity;
    /// The standard error of a constant term of the loss, such as a price found by simulation.
    double offset_error = 0.0;
};

/// One thread's working space.
struct Workspace {
    Matrix inputs; // for a loss that transforms the points and passes them on
    Matrix values;
};

/// A loss as a function of independent standard normals: the paper's phi(X).
class Loss {
public:
    virtual ~Loss() = default;

    [[nodiscard]] virtual LossTraits traits() const = 0;

    /// Unit vectors in the leading coordinates, besides the axes, along which a tail may lie.
    [[nodiscard]] virtual std::vector<std::vector<double>> directions() const { return {}; }

    /// Writes one loss for each column of `points`.
    virtual void evaluate(const Matrix& points, double* losses, Workspace& workspace) const = 0;
};

} // namespace quantail
