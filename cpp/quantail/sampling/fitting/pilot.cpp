#include "quantail/sampling/fitting/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "quantail/sampling/fitting/arrangement.hpp"
#include "quantail/sampling/fitting/candidates.hpp"
#include "quantail/sampling/fitting/design_point.hpp"
#include "quantail/sampling/fitting/mixture.hpp"
#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {
namespace {

/// A task that is alone may share out its own parts. One of several runs them itself.
Parallel on_threads_of(Sampler& sampler) {
    return
        [&sampler, is_busy = std::make_shared<bool>(false)](std::size_t count, const auto& visit) {
            if (*is_busy || count == 1) {
                for (std::size_t k = 0; k < count; ++k) {
                    visit(k);
                }
                return;
            }
            *is_busy = true; // an exception leaves it so, which costs only speed
            sampler.parallel(count, [&](std::size_t k, std::size_t worker) {
                visit(k);
                if (worker == 0) {
                    sampler.check_cancellation();
                }
            });
            *is_busy = false;
        };
}

} // namespace

Pilot::Pilot(Sampler& sampler, Goal goal, const SamplerOptions& options)
    : sampler_(sampler), goal_(std::move(goal)), options_(options), costs_(sampler.traits()),
      dimension_(sampler.traits().leading),
      stage_size_(std::min({std::max(tuning::usual_stage, tuning::stage_per_dimension * dimension_),
                            Pool::capacity(dimension_),
                            static_cast<std::size_t>(goal_.budget / tuning::stages_in_budget)})),
      wide_(goal_.wide_law(sampler.kernels(), dimension_)),
      pool_(sampler.kernels(), dimension_, on_threads_of(sampler)) {}

bool Pilot::is_worthwhile() const {
    return options_.changes_measure() && std::ranges::max(goal_.levels) >= 0.5 &&
           stage_size_ >=
               std::max(tuning::smallest_stage, tuning::least_stage_per_dimension * dimension_);
}

bool Pilot::can_spend(double share_of_budget, std::size_t size) const {
    return static_cast<double>(sampler_.evaluations() + size) <=
           share_of_budget * static_cast<double>(goal_.budget);
}

bool Pilot::own_time_counts() const {
    return goal_.has_tolerance() && !sampler_.traits().may_be_slow;
}

double Pilot::fitted_parameters() const {
    double fitted = 0.0;
    for (const Component& component : mixture_) {
        fitted += parameters(component, dimension_);
    }
    return fitted;
}

/// The noise in a fit costs about parameters / samples of the variance.
double Pilot::elite_wanted() const {
    const double fitted = fitted_parameters();
    const auto most = static_cast<double>(Pool::capacity(dimension_)) / tuning::pool_per_wanted;
    const auto dimension = static_cast<double>(dimension_);
    const double affordable = std::max(tuning::most_spent_on_a_fit * projected_cost() /
                                           costs_.elite_sample(mixture_.size()),
                                       tuning::least_wanted_per_dimension * dimension);
    const double useful =
        std::max(tuning::wanted_per_parameter * fitted, tuning::wanted_per_dimension * dimension);
    return std::min(std::max(tuning::usual_elite_wanted, std::min(useful, affordable)), most);
}

/// The tail's density at VaR is about its probability over its mean excess, so either figure has a
/// variance of about the mean excess squared, times the second moment, over the scenarios.
double Pilot::projected_cost() const {
    if (!goal_.has_tolerance()) {
        return infinity;
    }
    double scenarios = tuning::least_projected_scenarios;
    for (const double threshold : thresholds_.values) {
        const double spread = tuning::projected_deviations * pool_.mean_excess(threshold);
        scenarios = std::max(scenarios, square(spread / goal_.tolerance(threshold)));
    }
    const auto* shift = std::get_if<Shift>(&mixture_.front().law);
    if (options_.sobol && mixture_.size() == 1 && shift != nullptr && shift->axes.size() == 1) {
        scenarios /= tuning::sobol_gain_on_one_axis;
    }
    return scenarios * second_moment_ * costs_.scenario(mixture_.size());
}

bool Pilot::pays_to_refine(std::size_t size) const {
    const double cost =
        static_cast<double>(size) * costs_.scenario(mixture_.size()) +
        tuning::elite_surplus * elite_wanted() * costs_.elite_sample(mixture_.size());
    const double count = elite_ ? elite_->for_both.effective_count : 0.0;
    const double saved =
        std::min(tuning::most_saved_by_a_stage,
                 tuning::saved_per_noise * fitted_parameters() / std::max(count, 1.0));
    return count < elite_wanted() && cost < saved * projected_cost() &&
           can_spend(tuning::refining_limit, size) && !earlier_fits_;
}

void Pilot::learn(const WarmStart& warm_start) {
    explore(warm_start);
    keep_far_tails(warm_start.far_tails);
    double rarest = infinity;
    int stalls = 0;
    bool has_probed = false;
    int stages_at_level = earlier_fits_ ? 1 : 0; // it needs no stage to confirm it
    for (int stage = 1; stage < tuning::most_stages; ++stage) {
        stalls =
            thresholds_.reached || thresholds_.tail_probability < tuning::least_progress * rarest
                ? 0
                : stalls + 1;
        rarest = std::min(rarest, thresholds_.tail_probability);
        stages_at_level += thresholds_.reached ? 1 : 0;
        if ((thresholds_.reached && stages_at_level == 2) ||
            stalls == tuning::stalls_before_probing) {
            probe_search_points();
            has_probed = true;
        }
        // At the level, one stage confirms the fit, and one follows each discovery.
        const bool is_needed =
            thresholds_.reached
                ? stages_at_level == 1 ||
                      (has_candidates_ && stages_at_level < tuning::most_stages_at_level)
                : stalls < tuning::most_stalls;
        const std::size_t size =
            is_needed ? stage_size_ : std::min(2 * stage_size_, Pool::capacity(dimension_));
        if (!(is_needed ? can_spend(tuning::rising_limit, size) : pays_to_refine(size))) {
            break;
        }
        advance(size);
    }
    if (!has_probed) { // the budget ran out first, so what is found keeps a candidate's share
        probe_search_points();
    }
}

void Pilot::learn_again(std::span<const double> outlier) {
    earlier_.clear();
    earlier_fits_ = false;
    if (options_.mixtures && options_.shifts) {
        std::vector<double> point(outlier.begin(), outlier.end());
        Shift shift = shift_towards(point, axis_shifts_);
        if (shift.is_identity() && can_spend(tuning::relearning_limit, probe_cost(dimension_))) {
            shift = probe(sampler_, point, std::ranges::min(thresholds_.values))
                        .shift.value_or(Shift{});
        }
        if (shift.is_identity()) { // halfway, since in many dimensions most of a point is noise
            add_multiple(point, -0.5, outlier);
            shift = Shift::to(std::move(point), tuning::unexplained_stdev);
        }
        admit({std::move(shift)});
    }
    for (int stage = 0;
         stage < tuning::relearning_stages && can_spend(tuning::relearning_limit, stage_size_);
         ++stage) {
        advance(stage_size_);
    }
}

void Pilot::top_up(std::size_t size) { advance(size); }

const Stage& Pilot::draw(const Proposal& proposal, std::size_t size) {
    Stage& stage = stage_;
    stage.losses.resize(size);
    stage.psi_values.resize(size);
    stage.weights.resize(size);
    stage.points.reshape(dimension_, size);
    Design design = sampler_.design(proposal, 1, options_.sobol);
    sampler_.run(design.next_round(size, sampler_.traits()), [&](const Batch& batch) {
        std::ranges::copy(batch.losses, &stage.losses[batch.first]);
        std::ranges::copy(batch.psi_values, &stage.psi_values[batch.first]);
        std::ranges::copy(batch.weights, &stage.weights[batch.first]);
        for (std::size_t i = 0; i < dimension_; ++i) {
            std::copy_n(batch.points.row(i), batch.losses.size(),
                        stage.points.row(i) + batch.first);
        }
    });
    pool_.add(proposal, stage);
    return stage;
}

void Pilot::explore(const WarmStart& warm_start) {
    if (!warm_start.empty()) {
        mixture_ = earlier_ = warm_start.mixture;
    }
    if (!options_.search) {
        advance(stage_size_);
        return;
    }
    axis_shifts_.named_directions =
        std::make_shared<const std::vector<std::vector<double>>>(sampler_.loss().directions());
    constexpr double share = 1.0 / tuning::search_parts;
    Proposal proposal{{{Shift::widened(tuning::search_stdev), share}, {axis_shifts_, share}}};
    Proposal rest = warm_start.empty() ? Proposal{} : with_defensive_laws(mixture_);
    if (warm_start.empty() && own_time_counts() && options_.shifts && options_.directions) {
        if (const auto shift = shift_to_design_point(sampler_, goal_.depth(sampler_.kernels()))) {
            rest.components = {{Shift{}, 0.5}, {*shift, 0.5}};
        }
    }
    for (const Component& component : rest.components) {
        proposal.components.push_back({component.law, component.share * (1.0 - 2.0 * share)});
    }
    const std::size_t size =
        std::min({2 * stage_size_, Pool::capacity(dimension_),
                  static_cast<std::size_t>(goal_.budget / tuning::searches_in_budget)});
    const Stage& stage = draw(proposal, size);
    refit();
    if (options_.mixtures && options_.shifts) {
        if (!earlier_fits_) {
            admit(shifts_to_largest_losses(stage, 0, size / tuning::search_parts,
                                           tuning::search_stdev));
        }
        search_points_ = SearchPoints(stage, size / tuning::search_parts);
    }
}

/// Each is kept while a point just past its centre is still in the tail.
void Pilot::keep_far_tails(const std::vector<Shift>& earlier) {
    const std::vector<double> losses =
        sampler_.evaluate(earlier.size(), [&](std::size_t k, std::size_t i) {
            const Axis& axis = earlier[k].axes.front();
            return (axis.distance + tuning::walk_stride) * axis.direction[i];
        });
    for (std::size_t k = 0; k < earlier.size(); ++k) {
        if (losses[k] > std::ranges::max(thresholds_.values)) {
            far_tails_.push_back(earlier[k]);
        }
    }
}

/// A far point of the search that passes the threshold, where no shift accounts for it, may lie in
/// a tail that the rising threshold never met.
void Pilot::probe_search_points() {
    const double threshold = std::ranges::max(thresholds_.values);
    const auto find_tails = [&](std::optional<double> far_loss, double least_share,
                                const std::vector<Shift>& found) {
        std::vector<Shift> known = far_tails_;
        known.insert(known.end(), found.begin(), found.end());
        for (const Component& component : mixture_) {
            const auto* shift = std::get_if<Shift>(&component.law);
            if (shift != nullptr && component.share >= least_share) {
                known.push_back(*shift);
            }
        }
        const std::size_t room = tuning::most_components - mixture_.size() - found.size();
        return search_points_.find_tails(
            sampler_, std::move(known),
            {threshold, goal_.depth(sampler_.kernels()), far_loss, room, goal_.budget});
    };
    // The tail of a loss far beyond the rest holds too few samples to survive the fit, so its shift
    // is also kept as it is.
    const double far = threshold + tuning::far_mean_excesses * pool_.mean_excess(threshold);
    std::vector<Shift> found = find_tails(far, tuning::lasting_share, {});
    for (std::size_t k = 0; k < found.size() && far_tails_.size() < tuning::most_far_tails; ++k) {
        far_tails_.push_back(found[k]);
    }
    std::ranges::move(find_tails(std::nullopt, 0.0, found), std::back_inserter(found));
    admit(std::move(found));
}

void Pilot::advance(std::size_t size) {
    draw(with_defensive_laws(mixture_), size);
    refit();
}

void Pilot::refit() {
    const auto stage_size = static_cast<double>(stage_size_);
    const double enough =
        std::min(std::max(tuning::fewest_elite,
                          tuning::elite_per_dimension * static_cast<double>(dimension_)),
                 stage_size / tuning::stage_per_elite);
    const bool was_reached = thresholds_.reached;
    thresholds_ = pool_.raise_thresholds(goal_.levels, enough);
    const auto most = static_cast<std::size_t>(tuning::elite_surplus * elite_wanted());
    const EliteSamples& elite = elite_.emplace(
        pool_.elite(thresholds_, most, elite_ ? std::move(elite_->points) : Matrix{}));
    if (was_reached) {
        second_moment_ = elite.second_moment(with_defensive_laws(mixture_));
    }

    const bool can_keep_earlier = !earlier_.empty() && thresholds_.reached;
    earlier_fits_ = can_keep_earlier && earlier_plainly_fits(elite);
    has_candidates_ = false;
    if (earlier_fits_) {
        return;
    }

    mixture_ = fit_mixture(std::move(mixture_), elite, axis_shifts_, options_,
                           own_time_counts() ? Effort::quick : Effort::thorough);
    gap_defence_ = defence_between_shifts(mixture_, elite);
    if (options_.mixtures && options_.shifts) {
        admit(cover_outliers(with_defensive_laws(mixture_), elite, axis_shifts_,
                             tuning::most_candidates));
    }
    earlier_fits_ = can_keep_earlier && earlier_is_as_good_as(mixture_);
    sampler_.check_cancellation();
}

void Pilot::admit(std::vector<Shift> candidates) {
    candidates.resize(std::min(candidates.size(), tuning::most_components - mixture_.size()));
    has_candidates_ = has_candidates_ || !candidates.empty();
    const auto count = static_cast<double>(candidates.size());
    const double each = std::min(tuning::candidate_share, 1.0 / std::max(count, 1.0));
    const double total = 1.0 + each * count;
    for (Component& component : mixture_) {
        component.share /= total;
    }
    for (Shift& shift : candidates) {
        mixture_.push_back({std::move(shift), each / total});
    }
}

Proposal Pilot::with_defensive_laws(std::vector<Component> fitted) const {
    std::vector<Component> defence;
    if (options_.defensive) {
        defence = {{Shift{}, is_cautious_ ? tuning::cautious_share : tuning::original_share},
                   {wide_, is_cautious_ ? tuning::cautious_share : tuning::wide_share}};
        if (sampler_.traits().heavy_tailed) { // its width keeps the variance finite on every axis
            defence.push_back({AxisShiftMixture{}, tuning::axis_shift_share});
        }
        if (gap_defence_ && !is_cautious_) {
            defence.push_back(*gap_defence_);
        }
        for (const Shift& shift : far_tails_) {
            defence.push_back(
                {shift, tuning::far_tail_share / static_cast<double>(far_tails_.size())});
        }
    }
    double rest = 1.0;
    for (const Component& component : defence) {
        rest -= component.share;
    }
    for (Component& component : fitted) {
        component.share *= rest;
    }
    fitted.insert(fitted.end(), defence.begin(), defence.end());
    round_to_slots(fitted);
    if (options_.directions) {
        align_shifts(fitted);
    }
    return {std::move(fitted)};
}

/// A tolerance waits for the less precise figure, which is VaR unless that lies on an atom, or the
/// tail is heavy.
std::vector<Component> Pilot::specialised(std::vector<Component> mixture) const {
    const bool waits_for_var = goal_.has_tolerance() && !sampler_.has_psi() &&
                               !thresholds_.on_atom && !sampler_.traits().heavy_tailed;
    return elite_ ? specialise(std::move(mixture), *elite_, options_,
                               waits_for_var ? tuning::odds_for_var : 1.0)
                  : mixture;
}

bool Pilot::earlier_is_as_good_as(std::vector<Component> mixture) const {
    return elite_ &&
           elite_->second_moment(with_defensive_laws(earlier_)) <
               tuning::largest_staleness *
                   elite_->second_moment(with_defensive_laws(specialised(std::move(mixture))));
}

/// A few passes of EM cannot find a new tail, so the earlier proposal must also show no sign of
/// one.
bool Pilot::earlier_plainly_fits(const EliteSamples& elite) const {
    const Proposal earlier = with_defensive_laws(earlier_);
    return elite.second_moment(earlier) < tuning::largest_sound_moment &&
           cover_outliers(earlier, elite, axis_shifts_, 1).empty() &&
           earlier_is_as_good_as(move_mixture(mixture_, elite, options_));
}

Proposal Pilot::proposal() const {
    return with_defensive_laws(earlier_fits_ ? earlier_ : specialised(mixture_));
}

} // namespace quantail
