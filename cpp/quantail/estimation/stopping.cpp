#include "quantail/estimation/stopping.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/estimation/tuning.hpp"

namespace quantail {
namespace {

double half_width(const Estimate& estimate) { return (estimate.high - estimate.low) / 2.0; }

/// What is left of a half-width without a `fixed` part.
double sampled(double half, double fixed) {
    return fixed > 0.0 ? std::sqrt(std::max(square(half) - square(fixed), 0.0)) : half;
}

} // namespace

double StoppingRule::tolerance(double value) const {
    return std::max(abs_tol_, rel_tol_ * std::abs(value));
}

bool StoppingRule::is_met(const Estimate& estimate) const {
    return !has_tolerance() || half_width(estimate) <= tolerance(estimate.value);
}

double StoppingRule::growth(const Estimate& estimate, double fixed) const {
    if (!has_tolerance()) {
        return infinity;
    }
    const double half = sampled(half_width(estimate), fixed);
    const double allowed = std::max(sampled(tolerance(estimate.value), fixed),
                                    tuning::least_share_of_fixed_error * fixed);
    return half == 0.0 ? 0.0 : square(half / allowed);
}

/// Rounds grow fast, so the updates cost little and the threads rarely wait.
double StoppingRule::next_round(double growth) const {
    const double most = has_tolerance() && growth < tuning::far_from_tolerance
                            ? tuning::growth_to_tolerance
                            : tuning::growth_to_budget;
    return growth > 1.0 ? std::min(most, tuning::overshoot * growth) - 1.0 : 0.0;
}

StoppingDecision StoppingRule::decide(std::span<const Estimate> estimates, double fixed,
                                      double affordable) const {
    bool are_met = true;
    bool is_out_of_reach = false;
    double needed = 0.0;
    for (const Estimate& estimate : estimates) {
        const double factor = growth(estimate, fixed);
        needed = std::max(needed, factor);
        are_met = are_met && is_met(estimate);
        // Even with Sobol points, no error falls faster than in proportion to the scenarios. An
        // unbounded interval says nothing yet of what is needed.
        is_out_of_reach = is_out_of_reach ||
                          (std::isfinite(half_width(estimate)) && std::sqrt(factor) > affordable);
    }
    const bool is_done = are_met && has_tolerance();
    return {are_met, !are_met && (is_out_of_reach || needed <= 1.0 || affordable <= 1.0),
            is_done ? 0.0 : next_round(needed)};
}

bool is_sparse(const TailFigures& figures) {
    return figures.diagnostics.var_scenarios < tuning::fewest_to_trust ||
           (figures.diagnostics.cvar_scenarios > 0.0 &&
            figures.diagnostics.cvar_scenarios < tuning::fewest_to_trust);
}

bool is_uneven(const TailFigures& figures) {
    const Diagnostics& found = figures.diagnostics;
    return found.tail_index > tuning::largest_tail_index ||
           (found.largest_variance_share > tuning::largest_variance_share &&
            found.disagreement > tuning::largest_disagreement);
}

double growth_needed(const TailFigures& figures, double level, double scenarios,
                     const Settings& settings, double fixed) {
    const StoppingRule rule(settings);
    const double for_var = tuning::fewest_to_stop / figures.diagnostics.var_scenarios;
    double for_cvar = tuning::fewest_to_stop / figures.diagnostics.cvar_scenarios;
    const double excess =
        figures.mean_excess + sampled(figures.cvar.high - figures.cvar.value, fixed);
    if (tuning::tolerance_per_small_excess * excess <= rule.tolerance(figures.cvar.value)) {
        const double search =
            tuning::tail_parts_searched / std::max(1.0 - level, settings.sampler.changes_measure()
                                                                    ? tuning::least_sampled_tail
                                                                    : 0.0);
        for_cvar = std::min(for_cvar, search / scenarios);
    }
    return std::max(
        {for_var, for_cvar, rule.growth(figures.var, fixed), rule.growth(figures.cvar, fixed)});
}

bool is_within_tolerance(const TailFigures& figures, const Settings& settings) {
    const StoppingRule rule(settings);
    return rule.is_met(figures.var) && rule.is_met(figures.cvar);
}

} // namespace quantail
