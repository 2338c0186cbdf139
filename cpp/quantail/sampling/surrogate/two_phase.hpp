// Two-phase sampling (Neyman, 1938), for a loss that can be evaluated only a few hundred times.
//
// The first phase draws many candidates, and ranks them by a surrogate. The second evaluates a
// systematic sample of them, mostly near the surrogate's tail. Each is weighted by one over its
// inclusion probability (Horvitz and Thompson, 1952), so a poor surrogate costs variance alone.
#pragma once

#include <optional>

#include "quantail/sampling/fitting/options.hpp"
#include "quantail/sampling/fitting/warm_start.hpp"
#include "quantail/sampling/surrogate/training.hpp"
#include "quantail/sampling/unseen.hpp"

namespace quantail {

class TwoPhaseSampler {
public:
    /// `has_pilot` is true if the budget is enough for one.
    static bool suits(const Goal& goal, const LossTraits& traits, bool has_pilot);

    TwoPhaseSampler(Sampler& sampler, Goal goal, const SamplerOptions& options,
                    WarmStart warm_start);

    [[nodiscard]] std::size_t training_size(bool has_pilot) const;
    [[nodiscard]] Proposal training_proposal() const;

    /// Call it once, with a round from `training_proposal`, before the rest.
    void learn(const Sample& training);

    /// Whether this is likely to do better than the pilot.
    [[nodiscard]] bool is_promising() const;
    /// Whether the training sample is about as good as the rounds to come.
    [[nodiscard]] bool keeps_training() const;
    [[nodiscard]] std::optional<double> unexplained_loss() const;
    /// For each level, in a run that starts with a round of this size.
    [[nodiscard]] std::vector<Unseen> unseen(std::size_t size) const;

    /// The law of the first phase.
    [[nodiscard]] const Proposal& candidates() const { return candidates_; }

    /// Its points are chosen, but not yet evaluated.
    Round next_round(std::size_t size);

private:
    [[nodiscard]] const Trained& trained() const;
    /// For ranked candidates. They sum to `count`.
    [[nodiscard]] std::vector<double> inclusion_probabilities(const Sample& candidates,
                                                              std::span<const std::size_t> order,
                                                              std::size_t count) const;

    Sampler& sampler_;
    Goal goal_;
    SamplerOptions options_;
    WarmStart warm_start_; // dropped if the training sample shows it to be stale
    Shift wide_;
    std::optional<Trained> trained_;
    Proposal candidates_;
};

} // namespace quantail
