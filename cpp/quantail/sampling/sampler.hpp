// Draws and evaluates rounds of weighted scenarios, on several threads.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "quantail/sampling/design.hpp"
#include "quantail/sampling/loss.hpp"
#include "quantail/support/workers.hpp"

namespace quantail {

/// Consecutive points of one block, from the round's point number `first`.
struct Batch {
    std::size_t block;
    std::size_t first;
    const Matrix& points;
    std::span<const double> losses;
    std::span<const double> weights;
    std::span<const double> images; // Psi of the losses
};

class Sampler {
public:
    /// Called ten times a second with the evaluations so far, on the thread that started the run.
    /// It stops the run by throwing.
    using Heartbeat = std::function<void(std::uint64_t)>;

    Sampler(const Kernels& kernels, const Loss& loss, Psi psi, std::uint64_t seed,
            std::size_t threads, Heartbeat heartbeat);

    [[nodiscard]] const Kernels& kernels() const { return kernels_; }
    [[nodiscard]] const Loss& loss() const { return loss_; }
    /// `leading` is filled in.
    [[nodiscard]] const LossTraits& traits() const { return traits_; }
    [[nodiscard]] std::uint64_t evaluations() const { return evaluations_; }

    /// A design whose random numbers no other shares.
    Design design(Proposal proposal, std::size_t copies, bool uses_sobol);

    /// A block's batches reach `consume` in order. Blocks run concurrently.
    void run(const Round& round, const std::function<void(const Batch&)>& consume);

    /// The losses at chosen points, given as coordinate(point, index) over the leading coordinates.
    /// The others are 0.
    std::vector<double> evaluate(std::size_t count,
                                 const std::function<double(std::size_t, std::size_t)>& coordinate);

    /// Calls the heartbeat if it is due. Only for the thread that started the run.
    void beat();

private:
    struct Buffers {
        Matrix points;
        Matrix lead;
        Matrix values;
        Matrix work;
        Matrix scratch;
        Workspace workspace;
    };

    void draw_normals(const Round& round, std::size_t first, std::size_t count,
                      Buffers& buffers) const;
    void change_measure(const Round& round, std::size_t first, std::span<double> weights,
                        Buffers& buffers) const;

    const Kernels& kernels_;
    const Loss& loss_;
    Psi psi_;
    LossTraits traits_;
    std::uint64_t seed_;
    Heartbeat heartbeat_;
    std::chrono::steady_clock::time_point last_beat_ = std::chrono::steady_clock::now();
    Workers workers_;
    std::vector<Buffers> buffers_;
    std::uint64_t designs_ = 0;
    std::atomic<std::uint64_t> evaluations_{0};
};

} // namespace quantail
