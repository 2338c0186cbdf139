#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "quantail/sampling/sampler.hpp"

namespace quantail {

/// The first points of a round, kept to learn the change of measure from.
/// Single precision is enough: a rough proposal costs variance, never bias.
class Sample {
public:
    /// The most points to keep, for 64 MB of coordinates.
    static std::size_t capacity(std::size_t dimension) { return (1U << 24) / dimension; }

    Sample(std::size_t dimension, std::size_t size)
        : dimension_(dimension), coordinates_(dimension * size), losses_(size), weights_(size) {}

    /// Different batches may be recorded concurrently.
    void record(const Batch& batch) {
        for (std::size_t j = 0; j < batch.losses.size() && batch.first + j < size(); ++j) {
            const std::size_t index = batch.first + j;
            losses_[index] = batch.losses[j];
            weights_[index] = batch.weights[j];
            for (std::size_t i = 0; i < dimension_; ++i) {
                coordinates_[index * dimension_ + i] = static_cast<float>(batch.points.row(i)[j]);
            }
        }
    }

    [[nodiscard]] std::size_t size() const { return losses_.size(); }
    [[nodiscard]] std::size_t dimension() const { return dimension_; }
    [[nodiscard]] const std::vector<double>& losses() const { return losses_; }
    [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
    [[nodiscard]] std::span<const float> point(std::size_t index) const {
        return std::span(coordinates_).subspan(index * dimension_, dimension_);
    }

private:
    std::size_t dimension_;
    std::vector<float> coordinates_;
    std::vector<double> losses_;
    std::vector<double> weights_;
};

} // namespace quantail
