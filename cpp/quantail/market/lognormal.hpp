// Closed forms for a lognormal price, for today's values.
#pragma once

#include <algorithm>
#include <cmath>

#include "quantail/support/numerics.hpp"

namespace quantail {

/// A price with mean `forward`, whose log has the given variance. `sign` is +1 for a call and -1
/// for a put. Nothing is discounted.
struct Lognormal {
    double forward;
    double variance;

    /// P(sign (S - strike) > 0)
    [[nodiscard]] double digital(double sign, double strike) const {
        return probability(sign, strike, -0.5);
    }

    /// E[sign (S - strike), where sign (S - trigger) > 0]
    [[nodiscard]] double gap(double sign, double strike, double trigger) const {
        return sign * (forward * probability(sign, trigger, 0.5) - strike * digital(sign, trigger));
    }

    /// Black's formula.
    [[nodiscard]] double option(double sign, double strike) const {
        return gap(sign, strike, strike);
    }

private:
    [[nodiscard]] double probability(double sign, double strike, double tilt) const {
        if (variance <= 0.0 || strike <= 0.0) {
            return sign * (forward - strike) > 0.0 ? 1.0 : 0.0;
        }
        return normal_cdf(sign * (std::log(forward / strike) + tilt * variance) /
                          std::sqrt(variance));
    }
};

} // namespace quantail
