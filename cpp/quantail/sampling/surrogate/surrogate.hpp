// A cheap stand-in for a loss: a quadratic, with hinges along the axes. Only its order matters.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "quantail/sampling/loss.hpp"

namespace quantail {

class Surrogate final : public Loss {
public:
    struct Term {
        enum class Kind : std::uint8_t { constant, linear, product, hinge };
        Kind kind = Kind::constant;
        std::size_t first = 0;
        std::size_t second = 0; // of a product
        Line hinge{};           // the term is max(hinge(x), 0)
    };

    /// Fits `responses`, one for each column of `points`. Terms join in whole families while that
    /// lowers the leave-one-out error, and then one by one while they stand out from chance.
    Surrogate(const Kernels& kernels, const Matrix& points, std::span<const double> responses);

    [[nodiscard]] LossTraits traits() const override { return {.dimension = dimension_}; }
    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override;

    /// At each point of the fit, from the others.
    [[nodiscard]] const std::vector<double>& left_out_predictions() const { return left_out_; }

    /// The mean gradient under the original law.
    [[nodiscard]] std::vector<double> slope() const;

private:
    const Kernels* kernels_;
    std::size_t dimension_;
    std::vector<Term> terms_;
    std::vector<double> coefficients_;
    std::vector<double> left_out_;
};

} // namespace quantail
