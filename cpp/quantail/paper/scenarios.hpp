// The points of the next few steps, and their losses.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "quantail/paper/changed_law.hpp"
#include "quantail/sampling/loss.hpp"

namespace quantail::paper {

/// Thrown when a printed step has sent a shift so far that the loss cannot be asked about it.
struct RanAway : std::exception {};

/// A shift of every coordinate, with the free parameters behind it.
struct Reducer {
    std::vector<double> parameters;
    std::vector<double> shifts;
};

/// Draws X_n for a batch of steps, and evaluates the loss at up to five points made from each.
/// Every such point has a slot. The accessors read the step that `select` chose.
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
    void move(Reducer& reducer, double factor, std::span<const double> direction) const {
        if (!basis_.empty()) {
            move_in_basis(reducer, factor, direction);
            factor = 0.0;
        }
        for (std::size_t i = 0; i < direction.size(); ++i) {
            reducer.shifts[i] = laws_[i].shift(reducer.parameters[i] += factor * direction[i]);
        }
    }

    /// The most steps that `draw` takes when two slots are used.
    [[nodiscard]] std::size_t largest_batch() const { return largest_batch_; }

    void draw(const double* normals, std::size_t steps);
    /// In place of drawing and evaluating: the first slot's losses and weights, as `next` gives
    /// them.
    void fill(std::size_t steps, const auto& next) {
        steps_ = steps;
        open(1);
        for (std::size_t k = 0; k < steps; ++k) {
            const auto [loss, weight] = next(k);
            losses_[k] = loss;
            weights_[k] = weight;
        }
    }
    void select(std::size_t step) { step_ = step; }

    [[nodiscard]] double x(std::size_t i) const { return x_.row(i)[step_]; }
    [[nodiscard]] double point(std::size_t slot, std::size_t i) const {
        return points_.row(i)[column(slot)];
    }
    [[nodiscard]] double loss(std::size_t slot) const { return losses_[column(slot)]; }
    /// The original density over the changed one.
    [[nodiscard]] double weight(std::size_t slot) const { return weights_[column(slot)]; }

    /// Makes room for the slots that the next `evaluate` covers.
    void open(std::size_t slots);
    void place(std::size_t slot, std::span<const double> point);
    void place_original(std::size_t slot);
    /// X + sign shift, or X^(sign shift).
    void place_moved(std::size_t slot, std::span<const double> shifts, double sign = 1.0);
    /// For a slot that `place_moved` filled with these shifts.
    void weigh(std::size_t slot, std::span<const double> shifts);
    void evaluate();

private:
    [[nodiscard]] std::size_t column(std::size_t slot) const { return slot * steps_ + step_; }
    void move_in_basis(Reducer& reducer, double factor, std::span<const double> direction) const;

    const Kernels& kernels_;
    const Loss& loss_;
    const std::vector<BasisVector>& basis_;
    Laws owned_laws_;
    std::vector<ChangedLaw> laws_;
    std::vector<std::size_t> offsets_{0};
    bool as_printed_;
    std::size_t largest_batch_;
    std::size_t steps_ = 0;
    std::size_t step_ = 0;
    const double* normals_ = nullptr;
    Matrix x_;
    Matrix points_;
    std::vector<double> losses_;
    std::vector<double> weights_;
    Workspace workspace_;
    std::uint64_t evaluations_ = 0;
};

} // namespace quantail::paper
