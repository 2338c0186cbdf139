#pragma once

#include <optional>

#include "quantail/market/discount_curve.hpp"
#include "quantail/market/exposure.hpp"

namespace quantail {

/// Today's rates, and the drivers that move them: one for each tenor, whose state is the change in
/// its zero rate. A tenor keeps its length as time passes.
struct YieldCurve {
    /// The move by `time` in the log of the discount factor for the `years` that follow.
    [[nodiscard]] Exposure log_discount(double time, double years) const {
        Exposure exposure;
        if (first_driver && time > 0.0) {
            const Bracket around(today.tenors(), years);
            exposure.add({*first_driver + around.low, time, -years * (1.0 - around.share)});
            exposure.add({*first_driver + around.high, time, -years * around.share});
        }
        return exposure;
    }

    DiscountCurve today;
    std::optional<std::size_t> first_driver = {}; // none if the rates stand still
};

} // namespace quantail
