#pragma once

#include <span>
#include <vector>

#include "quantail/base/tables/curve.hpp"
#include "quantail/portfolio/leg.hpp"
#include "quantail/scenarios/simulator.hpp"

namespace quantail {

/// The legs that are smooth functions of one state and share a scale, summed once into a curve.
/// Their cost a scenario is then that of one lookup. Beyond the curve's range they are priced one
/// by one.
class ValueTable {
public:
    /// The error allowed, as a share of the change in value on a move of three standard deviations.
    static constexpr double precision = 1e-8;

    /// Whether a leg can join the table of its observation. Kinks stay out.
    static bool admits(const MovingMarket& market, const Simulator& simulator, const Leg& leg);

    /// The legs, and the other arguments, must outlive this.
    ValueTable(const MovingMarket& market, const Simulator& simulator,
               std::vector<const Leg*> legs);

    [[nodiscard]] bool meets_tolerance() const { return curve_.meets_tolerance(); }
    [[nodiscard]] std::size_t observation() const { return legs_.front()->observations.front(); }
    [[nodiscard]] std::span<const Leg* const> legs() const { return legs_; }
    [[nodiscard]] std::optional<std::size_t> scale() const { return legs_.front()->scale; }
    /// The least width over which a leg bends.
    [[nodiscard]] double width() const;

    void subtract_value(const MarketState& state, double* losses) const;

    /// Scenarios in which this table's state takes the given values.
    MarketState state_at(std::span<const double> states, Matrix& storage) const;

private:
    void subtract_unscaled(const MarketState& state, double* losses) const;
    void exact(std::span<const double> states, double* values) const;
    [[nodiscard]] Curve fit() const;

    const MovingMarket& market_;
    const Simulator& simulator_;
    std::vector<const Leg*> legs_;
    Curve curve_;
};

} // namespace quantail
