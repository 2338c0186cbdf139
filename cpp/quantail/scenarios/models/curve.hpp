#pragma once

#include "quantail/scenarios/model.hpp"

namespace quantail {

/// A futures curve or a yield curve. It has no state of its own, since its factors move it.
class CurveModel final : public GaussianModel {
public:
    CurveModel(TermReader& terms, const DiscountCurve& /*curve*/)
        : GaussianModel(Level::read(terms), terms.get<bool>("is_log")) {}

    [[nodiscard]] Transition scenario_step(double /*start*/, double /*years*/) const override {
        return {};
    }
};

inline const bool futures_registered = register_model<CurveModel>("futures");
inline const bool yield_curve_registered = register_model<CurveModel>("yield_curve");

} // namespace quantail
