// Each obligor's chance of default given the factors, and the buckets of those that are alike.
#pragma once

#include <span>
#include <vector>

#include "quantail/base/matrix.hpp"
#include "quantail/credit/loan_terms.hpp"

namespace quantail {

/// The *drivers* are a matrix with a row of ones, one of W, and one for each factor. An obligor's
/// *score* is linear in them, and its chance of default is the normal CDF of that.
class Obligors {
public:
    /// Obligors on the same factors, whose coefficients lie in a box.
    struct Bucket {
        std::span<const std::uint32_t> members;
        std::vector<double> centre;
        std::vector<double> radius; // empty if all are the same
    };

    explicit Obligors(const LoanTerms& terms);
    Obligors(const Obligors&) = delete;
    Obligors& operator=(const Obligors&) = delete;

    [[nodiscard]] std::size_t size() const { return coefficients_.size() / terms_; }
    /// They hold all but the giants.
    [[nodiscard]] const std::vector<Bucket>& buckets() const { return buckets_; }

    [[nodiscard]] std::span<const double> coefficients(std::size_t obligor) const {
        return std::span(coefficients_).subspan(obligor * terms_, terms_);
    }
    /// The driver of each of those.
    [[nodiscard]] std::span<const std::uint32_t> rows(std::size_t obligor) const {
        return std::span(rows_).subspan(obligor * terms_, terms_);
    }

    [[nodiscard]] double score(std::size_t obligor, const Matrix& drivers, std::size_t j) const {
        double sum = 0.0;
        for (std::size_t k = obligor * terms_; k < (obligor + 1) * terms_; ++k) {
            sum += coefficients_[k] * drivers.row(rows_[k])[j];
        }
        return sum;
    }
    /// For every scenario, with any coefficients on the drivers of `obligor`.
    void scores(const Kernels& kernels, std::size_t obligor, std::span<const double> coefficients,
                const Matrix& drivers, double* out) const;

private:
    void split(std::span<std::uint32_t> members, double stressed_w);

    std::size_t terms_;
    std::vector<double> coefficients_;
    std::vector<std::uint32_t> rows_;
    std::vector<std::uint32_t> order_;
    std::vector<Bucket> buckets_;
};

} // namespace quantail
