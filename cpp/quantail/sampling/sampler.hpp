// Draws rounds of weighted scenarios on several threads.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "quantail/sampling/loss.hpp"
#include "quantail/sampling/proposal.hpp"
#include "quantail/sampling/round.hpp"
#include "quantail/support/workers.hpp"

namespace quantail {

/// Consecutive points of one block, from the round's point number `first`.
struct Batch {
    std::size_t block;
    std::size_t first;
    const Matrix& points;
    std::span<const double> losses;
    std::span<const double> weights;
};

class Sampler {
public:
    /// Called ten times a second with the evaluations so far, on the thread that started the run.
    /// It stops the run by throwing.
    using Heartbeat = std::function<void(std::uint64_t)>;

    Sampler(const Kernels& kernels, const Loss& loss, std::uint64_t seed, std::size_t threads,
            Heartbeat heartbeat);

    [[nodiscard]] const LossTraits& traits() const { return traits_; }
    [[nodiscard]] std::uint64_t evaluations() const { return evaluations_; }

    /// A round whose random numbers no other round shares.
    Round plan(std::size_t size) { return {rounds_++, size, traits_.batch_size}; }

    /// Evaluates a round. A block's batches reach `consume` in order; blocks run concurrently.
    void run(const Round& round, const Proposal& proposal,
             const std::function<void(const Batch&)>& consume);

private:
    struct Buffers {
        Matrix points;
        Matrix values;
        Matrix scratch;
    };

    void draw(const Round& round, const Proposal& proposal, std::size_t first, std::size_t count,
              Buffers& buffers) const;
    void beat();

    const Kernels& kernels_;
    const Loss& loss_;
    LossTraits traits_;
    std::uint64_t seed_;
    Heartbeat heartbeat_;
    std::chrono::steady_clock::time_point last_beat_ = std::chrono::steady_clock::now();
    Workers workers_;
    std::vector<Buffers> buffers_;
    std::array<double, replicates> phases_{};
    std::uint32_t rounds_ = 0;
    std::atomic<std::uint64_t> evaluations_{0};
};

} // namespace quantail
