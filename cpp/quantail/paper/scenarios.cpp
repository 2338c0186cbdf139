#include "quantail/paper/scenarios.hpp"

#include <algorithm>
#include <string>

namespace quantail::paper {

Scenarios::Scenarios(const Kernels& kernels, const Loss& loss, const Procedure& procedure)
    : loss_(loss), basis_(procedure.basis), owned_laws_(loss.laws()), x_(loss.traits().dimension) {
    owned_laws_.resize(x_.size());
    for (const auto& law : owned_laws_) {
        offsets_.push_back(offsets_.back() +
                           laws_.emplace_back(kernels, law.get(), procedure).innovations());
    }
    for (const BasisVector& vector : basis_) {
        if (std::ranges::any_of(vector,
                                [&](const auto& entry) { return entry.first >= x_.size(); })) {
            throw InputError("a basis vector has more coordinates than the loss.");
        }
    }
    points_.reshape(x_.size(), 1);
}

Reducer Scenarios::reducer(std::vector<double> shifts) const {
    if (!shifts.empty() && shifts.size() != dimension()) {
        throw InputError("a starting shift has " + std::to_string(shifts.size()) +
                         " values. Give one for each of the " + std::to_string(dimension()) +
                         " factors.");
    }
    shifts.resize(dimension());
    Reducer result{shifts, shifts};
    for (std::size_t i = 0; i < dimension(); ++i) {
        result.parameters[i] = laws_[i].parameter(result.shifts[i]);
        if (!std::isfinite(result.parameters[i])) {
            throw InputError("a starting shift lies outside the domain of the Esscher transform. "
                             "Keep it below alpha - |beta| in size.");
        }
    }
    return result;
}

void Scenarios::move(Reducer& reducer, double factor, std::span<const double> direction) const {
    for (const BasisVector& vector : basis_) {
        double along = 0.0;
        for (const auto& [i, loading] : vector) {
            along += loading * direction[i];
        }
        for (const auto& [i, loading] : vector) {
            reducer.parameters[i] += factor * along * loading;
        }
    }
    const double free_factor = basis_.empty() ? factor : 0.0;
    for (std::size_t i = 0; i < direction.size(); ++i) {
        reducer.shifts[i] = laws_[i].shift(reducer.parameters[i] += free_factor * direction[i]);
    }
}

void Scenarios::evaluate(std::size_t slots) {
    points_.reshape(dimension(), slots);
    loss_.evaluate(points_, losses_.data(), workspace_);
    evaluations_ += slots;
    for (std::size_t slot = 0; slot < slots; ++slot) {
        if (!(std::abs(losses_[slot]) < 1e150)) [[unlikely]] {
            throw InputError(
                "the loss overflowed in a scenario. Check the size of the volatilities "
                "and the quantities, or take smaller steps.");
        }
    }
}

} // namespace quantail::paper
