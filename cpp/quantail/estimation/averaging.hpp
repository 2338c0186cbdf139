// The weighted sums of every level, under one frozen proposal.
#pragma once

#include <vector>

#include "quantail/estimation/block_summary.hpp"
#include "quantail/estimation/estimate.hpp"
#include "quantail/estimation/tail_average.hpp"

namespace quantail {

class Averaging {
public:
    /// `keeps_points` is true if a heavy point can be used to learn again.
    Averaging(Sampler& sampler, const Settings& settings, Design design, bool keeps_points);

    /// One for each level.
    void allow_for(std::vector<Unseen> unseen) {
        for (std::size_t i = 0; i < unseen.size(); ++i) {
            averages_[i].allow_for(std::move(unseen[i]));
        }
    }

    /// Runs one round. Returns the key of its job in the block cache, if that is no longer needed.
    std::uint64_t step(std::size_t size, BlockCache* cache);
    /// Runs the first round, and shows its batches to `observe`, on any thread.
    void start(std::size_t size, const Consumer& observe);
    /// Runs a round from elsewhere, after any of its own. Such sums have no place in a checkpoint.
    void take(Round round, BlockCache* cache);

    [[nodiscard]] double scenarios() const { return scenarios_; }
    [[nodiscard]] double round_limit() const;
    [[nodiscard]] LevelOutcome outcome(std::size_t level) const;
    /// What the error of today's value adds to each interval.
    [[nodiscard]] double fixed_half_width() const {
        return critical_ * sampler_.traits().offset_error;
    }
    /// Before the error of today's value is added.
    [[nodiscard]] const TailFigures& figures(std::size_t level) const {
        return averages_[level].figures();
    }
    [[nodiscard]] const std::vector<double>& heaviest_point(std::size_t level) const {
        return diagnostics_[level].heaviest_point();
    }
    [[nodiscard]] const TailCurve& curve() const { return curve_; }

    /// Deals every round so far once more.
    void replay(const std::function<void(const Round&)>& visit) const;

    [[nodiscard]] const Proposal& proposal() const { return design_.proposal(); }

    /// All that changes from round to round.
    static auto fields(auto& self) {
        return std::tie(self.design_, self.sizes_, self.scenarios_, self.averages_,
                        self.diagnostics_, self.curve_, self.milestones_);
    }

private:
    std::uint64_t run(const Round& round, BlockCache* cache, const Consumer& observe);
    void first_step(const Round& round, const Consumer& observe);
    std::uint64_t later_step(const Round& round, BlockCache* cache);

    Sampler& sampler_;
    const Settings& settings_;
    double critical_;
    bool keeps_points_;
    Design design_;
    std::vector<std::size_t> sizes_; // of the rounds
    std::vector<Round> taken_;
    double scenarios_ = 0.0;
    std::vector<TailAverage> averages_;
    std::vector<WeightDiagnostics> diagnostics_;
    TailCurve curve_;
    std::vector<std::vector<Milestone>> milestones_;
};

} // namespace quantail
