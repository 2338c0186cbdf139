#include "quantail/estimation/estimation.hpp"

#include <algorithm>

#include "quantail/estimation/stopping.hpp"
#include "quantail/estimation/tuning.hpp"
#include "quantail/sampling/fitting/pilot.hpp"

namespace quantail {
namespace {

/// Tells whether a law from a file has a number for each coordinate that it will read.
struct Covers {
    std::size_t dimension;

    bool operator()(const std::vector<double>& vector) const { return vector.size() >= dimension; }
    bool operator()(const Shift& shift) const {
        return std::ranges::all_of(shift.axes, *this, &Axis::direction) &&
               std::ranges::all_of(shift.reflections, *this);
    }
    bool operator()(const RadialProposal& radial) const { return (*this)(radial.centre); }
    bool operator()(const ProductOfMarginals& product) const {
        return product.maps.size() == dimension;
    }
    bool operator()(const AxisShiftMixture& shifts) const {
        const std::size_t chances = shifts.cumulative_chances.size();
        return (!shifts.named_directions || std::ranges::all_of(*shifts.named_directions, *this)) &&
               (chances == 0 || chances == 2 * shifts.directions(dimension));
    }
};

bool can_be_drawn(const Proposal& proposal, std::size_t dimension) {
    const auto is_sound = [&](const Component& component) {
        return component.share >= 0.0 && component.share <= 1.0 + 1e-9 &&
               std::visit(Covers{dimension}, component.law);
    };
    return !proposal.components.empty() && std::ranges::all_of(proposal.components, is_sound);
}

Settings validated(Settings settings, const Loss& loss) {
    validate(settings, loss.traits());
    return settings;
}

} // namespace

Estimation::Estimation(const Kernels& kernels, const Loss& loss, Settings settings,
                       BlockCache* cache)
    : settings_(validated(std::move(settings), loss)), loss_(kernels, loss), cache_(cache),
      sampler_(
          kernels, loss_, settings_.psi, settings_.seed, settings_.threads,
          [this](std::uint64_t done) { report(done); }, cache),
      pilot_(std::make_unique<Pilot>(sampler_, settings_.goal(), settings_.sampler)) {
    outcome_.levels.resize(settings_.levels.size());
    outcome_.evaluations_needed = infinity;
    outcome_.converged = false;
    outcome_.changed_measure = pilot_->is_worthwhile();
}

Estimation::~Estimation() = default;

void Estimation::run() {
    const Record progress = cache_ != nullptr ? cache_->contents().progress : Record{};
    restarts_ = saved_restarts(progress);
    if (!has_saved_sums(progress) || !resume(progress)) {
        learn_and_average();
    }
    is_finished_ = true;
}

bool Estimation::resume(const Record& progress) {
    const std::size_t restarts = restarts_.size();
    outcome_.restarts = static_cast<int>(restarts);
    outcome_.fell_back = outcome_.restarts >= tuning::most_restarts;
    averaging_ =
        std::make_unique<Averaging>(sampler_, settings_, Design{}, outcome_.changed_measure);
    sampler_.set_evaluations(std::min(restore_sums(progress, *averaging_), settings_.budget));
    outcome_.unexplained_loss = saved_unexplained_loss(progress);
    outcome_.proposal = averaging_->proposal();
    Reader::require(can_be_drawn(outcome_.proposal, sampler_.traits().leading));
    outcome_.components = outcome_.proposal.components.size();
    outcome_.leading = sampler_.traits().leading;
    average();
    return restarts_.size() == restarts;
}

/// A run that has been here before goes through the pilot again, with whatever losses the block
/// cache has for its points, and skips the sums that were given up.
void Estimation::learn_and_average() {
    sampler_.set_evaluations(settings_.spent);
    outcome_.restarts = 0;
    if (average_in_two_phases()) {
        return;
    }
    if (outcome_.changed_measure) {
        pilot_->learn(settings_.warm_start);
        outcome_.unexplained_loss = pilot_->unexplained_loss();
    }
    for (std::size_t attempt = 0;; ++attempt) {
        start_averaging();
        if (attempt == restarts_.size()) {
            average();
        }
        if (attempt == restarts_.size()) {
            return;
        }
        const auto& [evaluations, outlier] = restarts_[attempt];
        Reader::require(evaluations < settings_.budget &&
                        outlier.size() == sampler_.traits().leading);
        sampler_.set_evaluations(evaluations);
        pilot_->learn_again(outlier);
        if (++outcome_.restarts == tuning::most_restarts) {
            pilot_->fall_back();
            outcome_.fell_back = true;
        }
    }
}

void Estimation::start_averaging() {
    // Sobol points are most even in whole rounds, so the pilot takes what would be left over.
    const std::size_t odd = remaining() % tuning::first_round;
    if (outcome_.changed_measure && !has_tolerance() && odd > 0 &&
        remaining() > tuning::fewest_rounds_to_top_up * tuning::first_round) {
        pilot_->top_up(odd);
    }
    Proposal proposal = outcome_.changed_measure ? pilot_->proposal() : Proposal{};
    outcome_.proposal = proposal;
    outcome_.components = proposal.components.size();
    outcome_.leading = sampler_.traits().leading;
    Design design = sampler_.design(std::move(proposal), replicates, settings_.sampler.sobol);
    averaging_ = std::make_unique<Averaging>(sampler_, settings_, std::move(design),
                                             outcome_.changed_measure);
    if (outcome_.changed_measure) {
        averaging_->allow_for(pilot_->unseen(averaging_->proposal()));
    }
}

void Estimation::average() {
    double growth = averaging_->scenarios() > 0.0 ? update_outcome() : infinity;
    while (growth > 1.0 && remaining() > 0) {
        const std::uint64_t job =
            averaging_->step(next_round_size(growth, tuning::first_round), cache_);
        growth = update_outcome();
        const std::vector<double>* outlier = find_outlier();
        if (outlier != nullptr) {
            restarts_.push_back({sampler_.evaluations(), *outlier});
        }
        if (cache_ != nullptr) {
            const Averaging* sums = outlier == nullptr ? averaging_.get() : nullptr;
            cache_->settle(
                progress_record(restarts_, sampler_.evaluations(), outcome_.unexplained_loss, sums),
                job);
        }
        if (outlier != nullptr) {
            return;
        }
    }
    conclude(growth);
}

void Estimation::conclude(double growth) {
    const auto is_within = [&](const LevelOutcome& level) {
        return is_within_tolerance(level.figures, settings_);
    };
    outcome_.converged =
        !has_tolerance() || (growth <= 1.0 && std::ranges::all_of(outcome_.levels, is_within));
}

double Estimation::update_outcome() {
    double growth = has_tolerance() ? 0.0 : infinity;
    const double scenarios = averaging_->scenarios();
    for (std::size_t i = 0; i < settings_.levels.size(); ++i) {
        outcome_.levels[i] = averaging_->outcome(i);
        if (has_tolerance()) {
            growth = std::max(growth,
                              growth_needed(outcome_.levels[i].figures, settings_.levels[i],
                                            scenarios, settings_, averaging_->fixed_half_width()));
        }
    }
    outcome_.tail_curve = averaging_->curve().points();
    outcome_.evaluations_needed =
        static_cast<double>(sampler_.evaluations()) + (growth - 1.0) * scenarios;
    return growth;
}

std::size_t Estimation::next_round_size(double growth, std::size_t granule) const {
    const double size =
        std::min({averaging_->scenarios() * StoppingRule(settings_).next_round(growth),
                  tuning::largest_round, averaging_->round_limit()});
    const std::size_t whole =
        round_up(static_cast<std::size_t>(size) + (size < 1.0 ? 1 : 0), granule);
    return std::min<std::uint64_t>(whole, remaining());
}

/// Starting again pays only while most of the budget is left.
const std::vector<double>* Estimation::find_outlier() const {
    const bool can_restart = outcome_.changed_measure &&
                             outcome_.restarts < tuning::most_restarts &&
                             remaining() > tuning::budget_left_to_restart * sampler_.evaluations();
    for (std::size_t i = 0; can_restart && i < settings_.levels.size(); ++i) {
        if (outcome_.levels[i].uneven && !averaging_->heaviest_point(i).empty()) {
            return &averaging_->heaviest_point(i);
        }
    }
    return nullptr;
}

void Estimation::report(std::uint64_t done) const {
    if (settings_.progress) {
        const double wanted = tuning::overshoot * outcome_.evaluations_needed;
        const std::uint64_t total = wanted < static_cast<double>(settings_.budget)
                                        ? static_cast<std::uint64_t>(wanted)
                                        : settings_.budget;
        settings_.progress(done, std::max(done, total));
    }
}

Outcome Estimation::outcome() const {
    Outcome found = outcome_;
    found.evaluations = sampler_.evaluations();
    return found;
}

const Averaging& Estimation::averaging() const {
    if (!is_finished_) {
        throw InputError("the run has not finished.");
    }
    return *averaging_;
}

} // namespace quantail
