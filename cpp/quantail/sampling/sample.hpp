#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "quantail/sampling/sampler.hpp"

namespace quantail {

/// A whole round: its points in their leading coordinates, their losses and their weights.
struct Sample {
    Matrix points;
    std::vector<double> losses;
    std::vector<double> weights;

    Sample(std::size_t dimension, std::size_t size) : losses(size), weights(size) {
        points.reshape(dimension, size);
    }

    [[nodiscard]] std::size_t size() const { return losses.size(); }

    /// Threads may add different batches at once.
    void add(const Batch& batch) {
        std::ranges::copy(batch.losses, &losses[batch.first]);
        std::ranges::copy(batch.weights, &weights[batch.first]);
        for (std::size_t i = 0; i < points.rows(); ++i) {
            std::copy_n(batch.points.row(i), batch.losses.size(), points.row(i) + batch.first);
        }
    }

    [[nodiscard]] Sample part(std::span<const std::size_t> places) const {
        Sample chosen(points.rows(), places.size());
        for (std::size_t k = 0; k < places.size(); ++k) {
            chosen.losses[k] = losses[places[k]];
            chosen.weights[k] = weights[places[k]];
            for (std::size_t i = 0; i < points.rows(); ++i) {
                chosen.points.row(i)[k] = points.row(i)[places[k]];
            }
        }
        return chosen;
    }
};

} // namespace quantail
