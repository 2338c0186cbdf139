#pragma once

#include <functional>

#include "quantail/sampling/affine.hpp"

namespace quantail {

struct NestedFunction {
    /// Writes f(x, z) for each column of the two.
    std::function<void(const Matrix& x, const Matrix& z, double* out)> evaluate;
    bool thread_safe = true;
    Factors outer;
    Factors inner;
};

/// Which of a point's inner draws are taken. They come in independent sets, each a scrambling of
/// Sobol's first points. A set has far less noise than as many plain draws, and a mean of n sets
/// has just 1 / n of one's variance, as extrapolation needs. Each number here is a power of two, or
/// 0.
struct InnerDraws {
    std::size_t first = 0;
    std::size_t count = 1;
    std::size_t set_size = 1;
};

/// The mean of f(x, z) over some inner draws, as a loss of the outer factors and of a seed.
class InnerMean final : public Loss {
public:
    /// The function must outlive this.
    InnerMean(const Kernels& kernels, const NestedFunction& function, InnerDraws draws)
        : kernels_(kernels), function_(function), draws_(draws) {}

    [[nodiscard]] LossTraits traits() const override;
    [[nodiscard]] Laws laws() const override { return function_.outer.laws; }
    [[nodiscard]] std::vector<std::vector<double>> directions() const override {
        return function_.outer.directions();
    }
    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override;

private:
    /// The rows that the function is given at once, a power of two.
    [[nodiscard]] std::size_t rows_at_once() const;
    /// Fills some columns with the uniforms of a part of one set.
    void draw(std::uint64_t key, std::size_t first, Matrix& z, std::size_t column,
              std::size_t count, std::vector<double>& work) const;
    void to_inner_law(Matrix& z, std::vector<double>& work) const;

    const Kernels& kernels_;
    const NestedFunction& function_;
    InnerDraws draws_;
};

} // namespace quantail
