// The part of a run that tries a surrogate before the pilot, when evaluations are few.
//
// A checkpoint keeps every evaluated block of it, and none of its sums. It resumes by going through
// the same steps.
#include <algorithm>
#include <cmath>

#include "quantail/estimation/estimation.hpp"
#include "quantail/estimation/stopping.hpp"
#include "quantail/sampling/surrogate/tuning.hpp"
#include "quantail/sampling/surrogate/two_phase.hpp"

namespace quantail {
namespace {

/// Returns CVaR with the lower end of its interval taken on the log scale of the mean excess, as
/// the upper end is. The two scales differ only when the tail holds few scenarios. A linear lower
/// end then reaches too far, since a run that overestimates CVaR also overestimates its error.
Estimate with_skewed_lower_end(const TailFigures& figures, double critical) {
    Estimate cvar = figures.cvar;
    const double half_width = critical * cvar.standard_error;
    if (figures.mean_excess > 0.0 && std::isfinite(half_width)) {
        cvar.low +=
            half_width + figures.mean_excess * std::expm1(-half_width / figures.mean_excess);
    }
    return cvar;
}

} // namespace

bool Estimation::average_in_two_phases() {
    const bool has_pilot = outcome_.changed_measure;
    if (!settings_.sampler.changes_measure() || (has_pilot && !settings_.sampler.surrogate) ||
        !TwoPhaseSampler::suits(settings_.goal(), sampler_.traits(), has_pilot)) {
        return false;
    }
    TwoPhaseSampler two_phase(sampler_, settings_.goal(), settings_.sampler, settings_.warm_start);
    Sample training(sampler_.traits().leading, two_phase.training_size(has_pilot));
    averaging_ = std::make_unique<Averaging>(
        sampler_, settings_,
        sampler_.design(two_phase.training_proposal(), replicates, settings_.sampler.sobol), false);
    averaging_->start(training.size(), [&](const Batch& batch) { training.add(batch); });
    update_outcome();
    two_phase.learn(training);
    if (has_pilot && !two_phase.is_promising()) {
        return false;
    }
    if (!two_phase.keeps_training()) {
        averaging_ = std::make_unique<Averaging>(sampler_, settings_, Design{}, false);
    }
    outcome_.proposal = two_phase.candidates();

    std::size_t size = has_tolerance() ? tuning::first_two_phase_round : remaining();
    averaging_->allow_for(two_phase.unseen(size));
    double growth = infinity;
    while (growth > 1.0 && remaining() > 0) {
        averaging_->take(two_phase.next_round(std::min<std::uint64_t>(size, remaining())), cache_);
        growth = update_outcome();
        // Each round adds few effective scenarios, so it is enough that the interval can be
        // trusted.
        if (has_tolerance() && std::ranges::all_of(outcome_.levels, [&](const LevelOutcome& level) {
                return !level.sparse && is_within_tolerance(level.figures, settings_);
            })) {
            growth = std::min(growth, 1.0);
        }
        // The pilot needs most of the budget, so a run that is well on its way stays.
        const bool is_slow =
            outcome_.evaluations_needed > static_cast<double>(tuning::largest_surrogate_budget) &&
            sampler_.evaluations() <= settings_.budget / tuning::trainings_in_budget;
        if (has_pilot && has_tolerance() && growth > 1.0 && is_slow) {
            return false;
        }
        size = growth > 1.0 ? next_round_size(growth, tuning::two_phase_granule) : 0;
    }
    const double critical = critical_value(sampler_.kernels(), settings_.confidence);
    for (std::size_t i = 0; i < outcome_.levels.size() && !settings_.psi; ++i) {
        Estimate cvar = with_skewed_lower_end(averaging_->figures(i), critical);
        cvar.widen(sampler_.traits().offset_error, critical);
        outcome_.levels[i].figures.cvar = cvar;
        outcome_.levels[i].milestones.back().cvar = cvar;
    }
    outcome_.changed_measure = false;
    outcome_.unexplained_loss = two_phase.unexplained_loss();
    conclude(growth);
    return true;
}

} // namespace quantail
