#pragma once

#include <vector>

#include "quantail/pricing/methods/path_law.hpp"

namespace quantail {

/// What the right to exercise early adds to a call or put, at the start of a law and against u.
///
/// The American and the European option are solved on one finite-difference grid, so that most of
/// its error cancels in their difference.
class EarlyExercise {
public:
    struct Option {
        double sign;
        double strike;
        double maturity;
        const DiscountCurve& curve; // as it stands at the law's start
    };

    /// It is good for u up to `reach` in size.
    EarlyExercise(const PathLaw& law, const Option& option, double reach);

    [[nodiscard]] double operator()(double u) const;

private:
    double spacing_;
    std::vector<double> premiums_;
};

} // namespace quantail
