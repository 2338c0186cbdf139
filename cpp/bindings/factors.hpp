// The laws of a user's factors, as Python gives them.
#pragma once

#include <tuple>

#include "bindings/python_functions.hpp"
#include "quantail/sampling/affine.hpp"

namespace quantail::bindings {

/// Each law comes with the number of consecutive factors that follow it.
using LawRuns = std::vector<std::pair<FlatTerms, std::size_t>>;
/// Those, a mean and a matrix.
using FlatFactors = std::tuple<LawRuns, Array, Array>;

inline Laws to_laws(const LawRuns& runs) {
    Laws laws;
    for (const auto& [terms, count] : runs) {
        laws.insert(laws.end(), count, make_law({terms.first, terms.second}));
    }
    return laws;
}

inline Factors to_factors(const FlatFactors& flat) {
    const auto& [runs, mean, matrix] = flat;
    Factors factors{to_laws(runs), to_vector(mean), to_vector(matrix)};
    if (factors.matrix.size() != factors.mean.size() * factors.laws.size()) {
        throw InputError("the matrix of some factors needs a row for each mean.");
    }
    return factors;
}

} // namespace quantail::bindings
