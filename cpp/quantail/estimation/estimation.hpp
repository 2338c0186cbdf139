// The default method: a pilot fits a cross-entropy mixture, and then rounds of scenarios from that
// frozen proposal give a weighted quantile and a weighted tail mean. It is not the paper's
// recursion, which is in paper/. It solves the same equations, by sample averages.
#pragma once

#include <memory>
#include <optional>

#include "quantail/estimation/checkpoint.hpp"
#include "quantail/sampling/normal_scores.hpp"

namespace quantail {

class Pilot;

/// One run, which can be asked what it has found even after it was stopped.
class Estimation {
public:
    /// The loss and the block cache must outlive this. A cache that holds a run resumes it.
    Estimation(const Kernels& kernels, const Loss& loss, Settings settings,
               BlockCache* cache = nullptr);
    ~Estimation();
    Estimation(const Estimation&) = delete;
    Estimation& operator=(const Estimation&) = delete;

    /// Call it once.
    void run();

    /// As of the last whole round. It has converged only if `run` returned.
    [[nodiscard]] Outcome outcome() const;

    [[nodiscard]] const Settings& settings() const { return settings_; }
    [[nodiscard]] Sampler& sampler() { return sampler_; }
    [[nodiscard]] const NormalScores& normal_scores() const { return loss_; }
    /// Throws unless `run` returned.
    [[nodiscard]] const Averaging& averaging() const;

private:
    [[nodiscard]] std::uint64_t remaining() const {
        return settings_.budget - sampler_.evaluations();
    }
    [[nodiscard]] bool has_tolerance() const {
        return settings_.rel_tol > 0.0 || settings_.abs_tol > 0.0;
    }

    /// Goes on from saved sums, under their own proposal. Returns false if they were given up.
    bool resume(const Record& progress);
    void learn_and_average();
    /// Returns false if it has left the run to the pilot.
    bool average_in_two_phases();
    void start_averaging();
    /// Runs rounds to the end, or until a restart is called for.
    void average();
    /// Reads the figures, and returns the factor by which the scenarios must grow.
    double update_outcome();
    void conclude(double growth);
    /// A multiple of `granule`, unless the budget ends first.
    [[nodiscard]] std::size_t next_round_size(double growth, std::size_t granule) const;
    [[nodiscard]] const std::vector<double>* find_outlier() const;
    void report(std::uint64_t done) const;

    Settings settings_;
    NormalScores loss_;
    BlockCache* cache_;
    Sampler sampler_;
    std::unique_ptr<Pilot> pilot_;
    std::unique_ptr<Averaging> averaging_;
    std::vector<Restart> restarts_;
    Outcome outcome_;
    bool is_finished_ = false;
};

} // namespace quantail
