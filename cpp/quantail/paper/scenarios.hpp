// The points of one step, and their losses.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "quantail/paper/changed_law.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail::paper {

/// A shift of every coordinate, with the free parameters behind it.
struct Reducer {
    std::vector<double> parameters;
    std::vector<double> shifts;
};

/// Draws X_n, and evaluates the loss at up to five points made from it, each in its own slot.
class Scenarios {
public:
    Scenarios(const Kernels& kernels, const Loss& loss, const Procedure& procedure);

    [[nodiscard]] std::size_t dimension() const { return laws_.size(); }
    [[nodiscard]] const ChangedLaw& law(std::size_t i) const { return laws_[i]; }
    [[nodiscard]] std::uint64_t evaluations() const { return evaluations_; }
    /// The normals that one step takes: each coordinate's, in order.
    [[nodiscard]] std::size_t innovations() const { return offsets_.back(); }

    [[nodiscard]] Reducer reducer(std::vector<double> shifts) const;

    /// Adds `factor` times a move to the parameters, within the basis.
    void move(Reducer& reducer, double factor, std::span<const double> direction) const;

    void draw(const double* normals) {
        normals_ = normals;
        for (std::size_t i = 0; i < laws_.size(); ++i) {
            x_[i] = laws_[i].original(normals + offsets_[i]);
        }
    }

    [[nodiscard]] double x(std::size_t i) const { return x_[i]; }
    [[nodiscard]] double point(std::size_t slot, std::size_t i) const {
        return points_.row(i)[slot];
    }
    [[nodiscard]] double loss(std::size_t slot) const { return losses_[slot]; }

    void place(std::size_t slot, std::span<const double> point) {
        for (std::size_t i = 0; i < point.size(); ++i) {
            points_.row(i)[slot] = point[i];
        }
    }

    void place_original(std::size_t slot) { place(slot, x_); }

    /// X + sign shift, or X^(sign shift).
    void place_moved(std::size_t slot, const Reducer& reducer, double sign = 1.0) {
        for (std::size_t i = 0; i < laws_.size(); ++i) {
            points_.row(i)[slot] =
                laws_[i].moved(x_[i], normals_ + offsets_[i], sign * reducer.shifts[i]);
        }
    }

    /// The original density over the changed one, at a slot that `place_moved` filled.
    [[nodiscard]] double weight(std::size_t slot, const Reducer& reducer) const {
        double sum = 0.0;
        for (std::size_t i = 0; i < laws_.size(); ++i) {
            sum += laws_[i].log_weight(x_[i], point(slot, i), reducer.shifts[i]);
        }
        return std::exp(sum);
    }

    /// Evaluates the first `slots` slots.
    void evaluate(std::size_t slots);

private:
    const Loss& loss_;
    const std::vector<BasisVector>& basis_;
    Laws owned_laws_;
    std::vector<ChangedLaw> laws_;
    std::vector<std::size_t> offsets_{0};
    const double* normals_ = nullptr;
    std::vector<double> x_;
    Matrix points_;
    std::array<double, group_size> losses_{};
    Workspace workspace_;
    std::uint64_t evaluations_ = 0;
};

} // namespace quantail::paper
