// When an interval can be trusted, when it is narrow enough, and how much more to sample if not.
#pragma once

#include <span>

#include "quantail/estimation/critical_values.hpp"
#include "quantail/estimation/estimate.hpp"

namespace quantail {

/// What the stopping rule makes of the estimates so far.
struct StoppingDecision {
    /// Every interval is within the tolerance, or there is no tolerance.
    bool is_met = false;
    /// The tolerance is not met, and the rest of the budget cannot meet it.
    bool is_hopeless = false;
    /// The next round should add this multiple of the scenarios so far. It is 0 if more scenarios
    /// are not needed, or would not help.
    double next_round = 0.0;
};

/// The rule by which every method stops. An interval is narrow enough once its half-width is within
/// either tolerance. A tolerance of zero is off. `fixed` is the part of a half-width that no
/// scenario narrows.
class StoppingRule {
public:
    StoppingRule(double rel_tol, double abs_tol) : rel_tol_(rel_tol), abs_tol_(abs_tol) {}
    explicit StoppingRule(const Settings& settings)
        : StoppingRule(settings.rel_tol, settings.abs_tol) {}

    [[nodiscard]] bool has_tolerance() const { return rel_tol_ > 0.0 || abs_tol_ > 0.0; }
    /// Returns the half-width that is allowed to a figure of this value.
    [[nodiscard]] double tolerance(double value) const;
    [[nodiscard]] bool is_met(const Estimate& estimate) const;
    /// Returns the factor by which the scenarios must grow, if the variance falls in proportion to
    /// them. It is at most 1 once the tolerance is met, or once more would not help.
    [[nodiscard]] double growth(const Estimate& estimate, double fixed) const;
    /// Returns the next round's size as a multiple of the scenarios so far, given that factor.
    [[nodiscard]] double next_round(double growth) const;
    /// Applies all of the above. The budget lets the scenarios grow by the factor `affordable`.
    [[nodiscard]] StoppingDecision decide(std::span<const Estimate> estimates, double fixed,
                                          double affordable) const;

private:
    double rel_tol_;
    double abs_tol_;
};

/// Whether too few effective scenarios stand behind the figures for a normal approximation.
bool is_sparse(const TailFigures& figures);

/// Whether a few scenarios outweigh the rest, which is the mark of a badly covered tail.
bool is_uneven(const TailFigures& figures);

/// Returns the rule's growth for both figures of a level, or more if the tail holds too few
/// effective scenarios for their intervals to be believed.
double growth_needed(const TailFigures& figures, double level, double scenarios,
                     const Settings& settings, double fixed);

/// Whether both figures of a level meet the rule.
bool is_within_tolerance(const TailFigures& figures, const Settings& settings);

} // namespace quantail
