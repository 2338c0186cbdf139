#pragma once

#include <cstddef>

#include "quantail/support/matrix.hpp"
#include "quantail/support/numerics.hpp"

namespace quantail {

/// What the estimator must know of a loss, besides its values.
struct LossTraits {
    std::size_t dimension = 1;
    /// The most points to pass in one call.
    std::size_t batch_size = 240;
    /// If false, every call comes from the thread that started the run.
    bool thread_safe = true;
    /// The loss treats a coordinate beyond this as lying on it.
    double reach = infinity;
    /// The standard error of a constant term of the loss, such as a price found by simulation.
    double offset_error = 0.0;
};

/// A loss as a function of independent standard normals: the paper's phi(X).
class Loss {
public:
    virtual ~Loss() = default;

    [[nodiscard]] virtual LossTraits traits() const = 0;

    /// Writes one loss for each column of `points`. `scratch` is this thread's own.
    virtual void evaluate(const Matrix& points, double* losses, Matrix& scratch) const = 0;
};

} // namespace quantail
