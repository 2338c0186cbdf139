// Least squares that takes its terms one at a time, by modified Gram-Schmidt.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "quantail/base/simd/kernels.hpp"

namespace quantail {

class LeastSquares {
public:
    using Column = std::vector<double>;

    LeastSquares(const Kernels& kernels, Column responses);

    [[nodiscard]] std::size_t size() const { return basis_.size(); }
    [[nodiscard]] const Column& residuals() const { return residuals_; }

    /// False, with nothing changed, if the terms so far span it.
    bool add(Column column);
    /// Takes back all but the first terms.
    void truncate(std::size_t size);

    /// Removes from a column its part along the terms from `first` on.
    void orthogonalise(Column& column, std::size_t first) const;

    /// Each point's residual in the fit to all the others: residual / (1 - leverage).
    [[nodiscard]] Column left_out_residuals() const;
    /// The sum of their squares (Allen, 1974).
    [[nodiscard]] double press() const;

    /// Of the terms, in the order in which they were added.
    [[nodiscard]] std::vector<double> coefficients() const;

private:
    void move_along(const Column& unit, double length, double sign);

    const Kernels& kernels_;
    Column residuals_;
    Column leverages_;
    std::vector<Column> basis_;                 // Q
    std::vector<std::vector<double>> triangle_; // R, by column
    std::vector<double> projections_;           // of the responses on Q
};

} // namespace quantail
