#include "quantail/sampling/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "quantail/support/errors.hpp"

namespace quantail {
namespace {

// A batch's stream has the index of its first point, so this one is free.
constexpr std::uint64_t phase_stream = std::numeric_limits<std::uint64_t>::max();

void require_finite(std::span<const double> losses) {
    // The margin below the largest double leaves room for sums.
    if (!std::ranges::all_of(losses, [](double loss) { return std::abs(loss) < 1e290; })) {
        throw InputError("the loss overflowed in a scenario. Check the size of the volatilities, "
                         "the drifts, the horizon and the quantities.");
    }
}

} // namespace

Sampler::Sampler(const Kernels& kernels, const Loss& loss, std::uint64_t seed, std::size_t threads,
                 Heartbeat heartbeat)
    : kernels_(kernels), loss_(loss), traits_(loss.traits()), seed_(seed),
      heartbeat_(std::move(heartbeat)), workers_(traits_.thread_safe ? threads : 1),
      buffers_(workers_.size()) {}

void Sampler::run(const Round& round, const Proposal& proposal,
                  const std::function<void(const Batch&)>& consume) {
    kernels_.uniforms({seed_, round.number, phase_stream}, phases_.data(), phases_.size());
    workers_.run(round.blocks(), [&](std::size_t block, std::size_t worker) {
        Buffers& buffers = buffers_[worker];
        const std::size_t begin = block * round.block_size;
        const std::size_t end = std::min(round.size, begin + round.block_size);
        for (std::size_t first = begin; first < end && !workers_.has_failed();) {
            const std::size_t count = std::min(traits_.batch_size, end - first);
            draw(round, proposal, first, count, buffers);
            buffers.values.reshape(2, count);
            const std::span losses(buffers.values.row(0), count);
            const std::span weights(buffers.values.row(1), count);
            proposal.weigh(kernels_, buffers.points, weights.data(), buffers.scratch);
            loss_.evaluate(buffers.points, losses.data(), buffers.scratch);
            require_finite(losses);
            consume({block, first, buffers.points, losses, weights});
            first += count;
            if (worker == 0) {
                beat();
            }
        }
        evaluations_ += end - begin;
    });
}

/// Each replicate gives each component its share of the points. A random phase does the rounding,
/// which keeps the weights unbiased at any size.
void Sampler::draw(const Round& round, const Proposal& proposal, std::size_t first,
                   std::size_t count, Buffers& buffers) const {
    Matrix& points = buffers.points;
    points.reshape(traits_.dimension, count);
    kernels_.normals({seed_, round.number, first}, points.row(0), points.rows() * points.stride());
    const auto shift_part = [&](std::size_t replicate, std::size_t from, std::size_t to) {
        const std::size_t start = round.replicate_start(replicate);
        const auto length = static_cast<double>(round.replicate_start(replicate + 1) - start);
        double shares = 0.0;
        for (const Component& component : proposal.components) {
            shares += component.share;
            const auto taken = static_cast<std::size_t>(shares * length + phases_[replicate]);
            const bool is_last = &component == &proposal.components.back();
            const std::size_t end = is_last ? to : std::min(to, start + taken);
            if (end > from) {
                component.shift.apply(kernels_, points, from - first, end - from, buffers.scratch);
                from = end;
            }
        }
    };
    round.split_by_replicate(first, first + count, shift_part);
}

void Sampler::beat() {
    const auto now = std::chrono::steady_clock::now();
    if (heartbeat_ && now - last_beat_ >= std::chrono::milliseconds(100)) {
        last_beat_ = now;
        heartbeat_(evaluations_);
    }
}

} // namespace quantail
