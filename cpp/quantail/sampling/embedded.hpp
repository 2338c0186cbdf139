#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "quantail/base/errors.hpp"
#include "quantail/sampling/normal_scores.hpp"

namespace quantail {

/// A loss on some of a larger set of normals. Several such losses can share their scenarios.
class Embedded final : public Loss {
public:
    /// `places` has the place of each of its coordinates among `dimension`. Its own leading ones
    /// must lie among the first `leading`. The loss must outlive this.
    Embedded(const Kernels& kernels, const Loss& loss, std::vector<std::size_t> places,
             std::size_t dimension, std::size_t leading)
        : loss_(kernels, loss), places_(std::move(places)), traits_(loss_.traits()) {
        if (places_.size() != traits_.dimension || std::ranges::max(places_) >= dimension) {
            throw InputError("each coordinate of a loss needs a place.");
        }
        traits_.dimension = dimension;
        traits_.leading = leading;
    }

    [[nodiscard]] LossTraits traits() const override { return traits_; }

    [[nodiscard]] std::vector<std::vector<double>> directions() const override {
        std::vector<std::vector<double>> all = loss_.directions();
        for (std::vector<double>& direction : all) {
            const std::vector<double> own =
                std::exchange(direction, std::vector<double>(traits_.leading));
            for (std::size_t i = 0; i < own.size(); ++i) {
                direction.at(places_[i]) = own[i];
            }
        }
        return all;
    }

    void evaluate(const Matrix& points, double* losses, Workspace& workspace) const override {
        Matrix& own = workspace.gathered;
        own.reshape(places_.size(), points.columns());
        for (std::size_t i = 0; i < places_.size(); ++i) {
            std::copy_n(points.row(places_[i]), points.columns(), own.row(i));
        }
        loss_.evaluate(own, losses, workspace);
    }

private:
    NormalScores loss_;
    std::vector<std::size_t> places_;
    LossTraits traits_;
};

} // namespace quantail
