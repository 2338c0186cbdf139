// The stages that learn the proposal, by the cross-entropy method (Rubinstein, 1997): draw, keep
// the elite samples above an intermediate threshold, refit a mixture to them, and raise the
// threshold.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "quantail/sampling/fitting/cost_model.hpp"
#include "quantail/sampling/fitting/goal.hpp"
#include "quantail/sampling/fitting/options.hpp"
#include "quantail/sampling/fitting/pool.hpp"
#include "quantail/sampling/fitting/search.hpp"
#include "quantail/sampling/fitting/warm_start.hpp"
#include "quantail/sampling/sampler.hpp"

namespace quantail {

class Pilot {
public:
    Pilot(Sampler& sampler, Goal goal, const SamplerOptions& options);

    /// False if the budget is too small to learn anything in this many dimensions.
    [[nodiscard]] bool is_worthwhile() const;

    /// Explores, rises to the levels with a rising threshold, and then refines the fit.
    /// From a warm start that still fits, the search is all that it takes.
    void learn(const WarmStart& warm_start);

    /// Runs more stages, with a new component at a point that the proposal covered badly.
    void learn_again(std::span<const double> outlier);

    /// One more stage, of a size that suits the caller.
    void top_up(std::size_t size);

    /// From now on, half of the points go to the defensive laws.
    void fall_back() { is_cautious_ = true; }

    /// The proposal for the run itself. Its shares are whole 128ths, which suits Sobol points.
    [[nodiscard]] Proposal proposal() const;

    /// A loss that the search saw, and could not afford to follow.
    [[nodiscard]] std::optional<double> unexplained_loss() const {
        return search_points_.unexplained_loss();
    }

    /// A level's threshold, which is about its VaR, and the mean excess over it.
    [[nodiscard]] std::pair<double, double> tail(std::size_t level) const {
        return {thresholds_.values[level], pool_.mean_excess(thresholds_.values[level])};
    }

    /// For each level, what a run under a proposal may miss.
    [[nodiscard]] std::vector<Unseen> unseen(const Proposal& proposal) const {
        return pool_.unseen(proposal, thresholds_);
    }

private:
    const Stage& draw(const Proposal& proposal, std::size_t size);
    void explore(const WarmStart& warm_start);
    void probe_search_points();
    void keep_far_tails(const std::vector<Shift>& earlier);
    [[nodiscard]] std::vector<Component> specialised(std::vector<Component> mixture) const;
    [[nodiscard]] bool earlier_is_as_good_as(std::vector<Component> mixture) const;
    [[nodiscard]] bool earlier_plainly_fits(const EliteSamples& elite) const;
    void advance(std::size_t size);
    void refit();
    void admit(std::vector<Shift> candidates);
    /// A defensive mixture (Hesterberg, 1995), whose weights are bounded.
    [[nodiscard]] Proposal with_defensive_laws(std::vector<Component> fitted) const;
    /// The loss is cheap and the run may be short, so that the pilot's own time counts.
    [[nodiscard]] bool own_time_counts() const;
    [[nodiscard]] double fitted_parameters() const;
    [[nodiscard]] double elite_wanted() const;
    /// Of the scenarios that the tolerance still needs. Infinite if there is none.
    [[nodiscard]] double projected_cost() const;
    [[nodiscard]] bool pays_to_refine(std::size_t size) const;
    [[nodiscard]] bool can_spend(double share_of_budget, std::size_t size) const;

    Sampler& sampler_;
    Goal goal_;
    SamplerOptions options_;
    CostModel costs_;
    std::size_t dimension_;
    std::size_t stage_size_;
    AxisShiftMixture axis_shifts_;
    Shift wide_;
    Pool pool_;
    Stage stage_; // the latest
    SearchPoints search_points_;
    Thresholds thresholds_;
    std::optional<EliteSamples> elite_;
    std::vector<Component> mixture_{{Shift{}, 1.0}};
    std::vector<Shift> far_tails_; // that probes found; the fit cannot drop them
    std::optional<Component> gap_defence_;
    std::vector<Component> earlier_; // a warm start's mixture
    /// Of the last stage's proposal, on elite samples that it was not fitted to. It is 1 at best.
    double second_moment_ = tuning::first_second_moment;
    bool earlier_fits_ = false;
    bool has_candidates_ = false;
    bool is_cautious_ = false;
};

} // namespace quantail
