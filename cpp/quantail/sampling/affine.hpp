#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "quantail/base/errors.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail {

/// Factors with a mean and a covariance: mean + matrix z, for independent z.
struct Factors {
    [[nodiscard]] std::size_t outputs() const { return mean.empty() ? laws.size() : mean.size(); }
    [[nodiscard]] std::span<const double> row(std::size_t i) const {
        return std::span(matrix).subspan(i * laws.size(), laws.size());
    }

    /// From the first rows of `sources`. It may return those as they are.
    const Matrix& mixed(const Kernels& kernels, const Matrix& sources, Matrix& storage) const {
        if (mean.empty()) {
            return sources; // NOLINT(bugprone-return-const-ref-from-parameter): used at once
        }
        const std::size_t count = sources.columns();
        storage.reshape(mean.size(), count);
        for (std::size_t i = 0; i < mean.size(); ++i) {
            kernels.sum_rows(row(i).data(), laws.size(), sources.row(0), sources.stride(),
                             storage.row(i), count);
            kernels.affine({1.0, mean[i]}, storage.row(i), storage.row(i), count);
        }
        return storage;
    }

    /// The unit vector along which each output moves, unless that is an axis.
    [[nodiscard]] std::vector<std::vector<double>> directions() const {
        std::vector<std::vector<double>> all;
        for (std::size_t i = 0; i < mean.size(); ++i) {
            std::vector<double> own(row(i).begin(), row(i).end());
            if (normalise(own) > 0.0 &&
                std::ranges::none_of(own, [](double x) { return std::abs(x) > 0.98; })) {
                all.push_back(std::move(own));
            }
        }
        return all;
    }

    Laws laws; // of z
    /// Both are empty if the factors are z itself. The matrix is row by row.
    std::vector<double> mean;
    std::vector<double> matrix;
};

/// A loss of such factors, as a function of z.
class Affine final : public Loss {
public:
    /// The loss must outlive this.
    Affine(const Kernels& kernels, const Loss& loss, Factors factors)
        : kernels_(kernels), loss_(loss), factors_(std::move(factors)) {
        if (factors_.outputs() != loss.traits().dimension) {
            throw InputError("a loss needs as many factors as it has coordinates.");
        }
    }

    [[nodiscard]] LossTraits traits() const override {
        LossTraits traits = loss_.traits();
        traits.dimension = factors_.laws.size();
        return traits;
    }
    [[nodiscard]] Laws laws() const override { return factors_.laws; }
    [[nodiscard]] std::vector<std::vector<double>> directions() const override {
        return factors_.directions();
    }

    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override {
        loss_.evaluate(factors_.mixed(kernels_, points, workspace.rotated), losses, workspace);
    }

private:
    const Kernels& kernels_;
    const Loss& loss_;
    Factors factors_;
};

} // namespace quantail
