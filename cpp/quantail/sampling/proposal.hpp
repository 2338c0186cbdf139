// The change of measure: a mixture of translated normal laws, and its weights.
#pragma once

#include <cstddef>
#include <vector>

#include "quantail/simd/kernels.hpp"
#include "quantail/support/matrix.hpp"

namespace quantail {

/// The standard normal law, moved by `distance` in `direction` and stretched.
/// With both spreads at 1 it is the paper's translation. The default is the original law.
struct Shift {
    std::vector<double> direction; // a unit vector, or empty for none
    double distance = 0.0;
    double spread_along = 1.0;
    double spread_across = 1.0; // in every other direction

    [[nodiscard]] bool is_identity() const { return direction.empty() && spread_across == 1.0; }

    /// Turns `count` columns of standard normals, from column `first`, into draws from this law.
    void apply(const Kernels& kernels, Matrix& points, std::size_t first, std::size_t count,
               Matrix& scratch) const;

    /// The log of this density over the original one, at each column.
    void log_ratio(const Kernels& kernels, const Matrix& points, const double* squared_norms,
                   double* out) const;
};

struct Component {
    Shift shift;
    double share;
};

/// A mixture whose shares sum to 1. Each point is weighted against the whole mixture, so it serves
/// every figure, whichever component drew it.
struct Proposal {
    std::vector<Component> components{{Shift{}, 1.0}};

    /// The original density over the mixture's, at each column.
    void weigh(const Kernels& kernels, const Matrix& points, double* weights,
               Matrix& scratch) const;
};

} // namespace quantail
