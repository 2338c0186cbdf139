// Draws and evaluates rounds of weighted scenarios, on several threads.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "quantail/runtime/block_cache.hpp"
#include "quantail/runtime/workers.hpp"
#include "quantail/sampling/design.hpp"

namespace quantail {

/// Consecutive points of one block, from the round's point number `first`.
struct Batch {
    std::size_t block;
    std::size_t first;
    const Matrix& points;
    std::span<const double> losses;
    std::span<const double> weights;
    std::span<const double> psi_values; // Psi of the losses
};

/// Writes the loss at each column of the points.
using Evaluator = std::function<void(const Matrix& points, double* losses, Workspace&)>;
using Consumer = std::function<void(const Batch&)>;

class Sampler {
public:
    /// Called ten times a second with the evaluations so far, on the thread that started the run.
    /// It stops the run by throwing.
    using CancellationCheck = std::function<void(std::uint64_t)>;

    /// `cache` may be null.
    Sampler(const Kernels& kernels, const Loss& loss, Psi psi, std::uint64_t seed,
            std::size_t threads, CancellationCheck cancellation_check, BlockCache* cache);

    [[nodiscard]] const Kernels& kernels() const { return kernels_; }
    [[nodiscard]] bool has_psi() const { return static_cast<bool>(psi_); }
    [[nodiscard]] const Loss& loss() const { return loss_; }
    /// `leading` is filled in.
    [[nodiscard]] const LossTraits& traits() const { return traits_; }
    [[nodiscard]] std::uint64_t evaluations() const { return evaluations_; }

    /// A design whose random numbers no other shares.
    Design design(Proposal proposal, std::size_t copies, bool uses_sobol);

    /// For a run that resumes.
    void set_evaluations(std::uint64_t count) { evaluations_ = count; }

    /// A block's batches reach `consume` in order. Blocks run concurrently. Their losses go through
    /// the block cache.
    void run(const Round& round, const Consumer& consume);

    /// The losses at chosen points, given as coordinate(point, index) over the leading coordinates.
    /// The others are 0.
    std::vector<double> evaluate(std::size_t count,
                                 const std::function<double(std::size_t, std::size_t)>& coordinate);

    /// Runs tasks on the threads. `share` also counts each block of a round as evaluated.
    void parallel(std::size_t count, const Workers::Task& task);
    void share(const Round& round, const Workers::Task& task);
    [[nodiscard]] std::size_t threads() const { return workers_.size(); }

    /// A worker's own, for a task that evaluates a loss itself.
    [[nodiscard]] Workspace& workspace(std::size_t worker) { return buffers_[worker].workspace; }

    /// Files a job in the block cache, and returns its key.
    std::uint64_t open(const Bytes& job, const Round& round);

    /// One block, on a worker's thread. `evaluate`, if given, stands in for the loss.
    void run_block(const Round& round, std::size_t block, std::size_t worker,
                   const Consumer& consume, const Evaluator& evaluate = {});
    /// The same, taking from `known` the losses of the points that it has. Returns all of them.
    EvaluatedPoints run_known_block(const Round& round, std::size_t block, std::size_t worker,
                                    const Consumer& consume, const EvaluatedPoints& known);
    /// One block of some points, which are listed one after another.
    EvaluatedPoints losses_at(std::span<const double> points, std::size_t block,
                              const EvaluatedPoints& known);

    /// Calls the cancellation check if it is due. Only for the thread that started the run.
    void check_cancellation();

private:
    struct Buffers {
        Matrix points;
        Matrix auxiliary;
        Matrix values;
        Matrix work;
        Matrix scratch;
        Workspace workspace;
    };

    /// Adds each batch to `found`.
    [[nodiscard]] Evaluator cached(const EvaluatedPoints& known, EvaluatedPoints& found) const;
    [[nodiscard]] EvaluatedPoints filed(std::uint64_t job, std::size_t block) const;
    void draw_normals(const Round& round, std::size_t first, std::size_t count,
                      Buffers& buffers) const;
    void change_measure(const Round& round, std::size_t first, std::span<double> weights,
                        Buffers& buffers) const;

    const Kernels& kernels_;
    const Loss& loss_;
    Psi psi_;
    LossTraits traits_;
    std::uint64_t seed_;
    CancellationCheck cancellation_check_;
    BlockCache* cache_;
    std::chrono::steady_clock::time_point last_check_ = std::chrono::steady_clock::now();
    Workers workers_;
    std::vector<Buffers> buffers_;
    std::uint64_t designs_ = 0;
    std::atomic<std::uint64_t> evaluations_{0};
    std::uint64_t arrived_ = 0; // from the cluster, and not yet counted
};

} // namespace quantail
