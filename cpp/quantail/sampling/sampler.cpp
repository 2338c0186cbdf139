#include "quantail/sampling/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "quantail/sampling/sobol.hpp"
#include "quantail/support/errors.hpp"

namespace quantail {
namespace {

/// A scenario of no weight may overflow: exploration goes where nothing can matter.
void require_finite(std::span<double> losses, std::span<double> weights) {
    constexpr double largest = 1e290; // leaves room for sums
    for (std::size_t j = 0; j < losses.size(); ++j) {
        if (!(std::abs(losses[j]) < largest)) [[unlikely]] {
            if (weights[j] > 1e-100) {
                throw InputError("the loss overflowed in a scenario. Check the size of the "
                                 "volatilities, the drifts, the horizon and the quantities.");
            }
            losses[j] = -largest;
            weights[j] = 0.0;
        }
    }
}

LossTraits completed(LossTraits traits) {
    traits.leading = traits.leading == 0 ? traits.dimension : traits.leading;
    return traits;
}

} // namespace

Sampler::Sampler(const Kernels& kernels, const Loss& loss, Psi psi, std::uint64_t seed,
                 std::size_t threads, Heartbeat heartbeat)
    : kernels_(kernels), loss_(loss), psi_(std::move(psi)), traits_(completed(loss.traits())),
      seed_(seed), heartbeat_(std::move(heartbeat)), workers_(traits_.thread_safe ? threads : 1),
      buffers_(workers_.size()) {}

Design Sampler::design(Proposal proposal, std::size_t copies, bool uses_sobol) {
    return {std::move(proposal), mixed_key(mixed_key(seed_, 0), designs_++), copies, uses_sobol};
}

void Sampler::run(const Round& round, const std::function<void(const Batch&)>& consume) {
    const auto run_block = [&](std::size_t block, std::size_t worker) {
        Buffers& buffers = buffers_[worker];
        const std::size_t begin = block * round.block_size;
        const std::size_t end = std::min(round.size, begin + round.block_size);
        for (std::size_t first = begin; first < end && !workers_.has_failed();) {
            const std::size_t count = std::min(traits_.batch_size, end - first);
            buffers.values.reshape(3, count);
            const std::span losses(buffers.values.row(0), count);
            const std::span weights(buffers.values.row(1), count);
            draw_normals(round, first, count, buffers);
            change_measure(round, first, weights, buffers);
            loss_.evaluate(buffers.points, losses.data(), buffers.workspace);
            require_finite(losses, weights);
            const std::span images(buffers.values.row(psi_ ? 2 : 0), count);
            if (psi_) {
                psi_(losses, images.data());
            }
            consume({block, first, buffers.points, losses, weights, images});
            first += count;
            if (worker == 0) {
                beat();
            }
        }
        evaluations_ += end - begin;
    };
    workers_.run(round.blocks(), run_block, [this] { beat(); });
}

std::vector<double>
Sampler::evaluate(std::size_t count,
                  const std::function<double(std::size_t, std::size_t)>& coordinate) {
    std::vector<double> losses(count);
    Buffers& buffers = buffers_.front();
    for (std::size_t first = 0; first < count; first += traits_.batch_size) {
        buffers.points.reshape(traits_.dimension, std::min(traits_.batch_size, count - first));
        for (std::size_t i = 0; i < traits_.dimension; ++i) {
            for (std::size_t j = 0; j < buffers.points.columns(); ++j) {
                buffers.points.row(i)[j] = i < traits_.leading ? coordinate(first + j, i) : 0.0;
            }
        }
        loss_.evaluate(buffers.points, &losses[first], buffers.workspace);
        beat();
    }
    evaluations_ += count;
    return losses;
}

void Sampler::draw_normals(const Round& round, std::size_t first, std::size_t count,
                           Buffers& buffers) const {
    Matrix& points = buffers.points;
    points.reshape(traits_.dimension, count);
    buffers.lead.reshape(1, count);
    double* lead = buffers.lead.row(0);
    const std::size_t sobol_rows =
        round.uses_sobol ? std::min(points.rows(), sobol_dimensions - 1) : 0;
    kernels_.normals({round.key, 0, first}, points.row(sobol_rows),
                     (points.rows() - sobol_rows) * points.stride());

    bool needs_lead = false;
    round.split(
        first, first + count, [&](const Segment& segment, std::size_t from, std::size_t to) {
            const bool uses_lead = round.proposal->components[segment.component].uses_lead();
            needs_lead = needs_lead || uses_lead;
            if (!round.uses_sobol) {
                return;
            }
            std::size_t coordinate = 0;
            const auto fill = [&](double* row) {
                scrambled_sobol(kernels_, coordinate++, segment.sobol_key,
                                segment.sobol_index + (from - segment.begin), row + (from - first),
                                to - from);
            };
            if (uses_lead) {
                fill(lead);
                kernels_.inverse_normal_cdf(lead + (from - first), lead + (from - first),
                                            to - from);
            }
            for (std::size_t i = 0; i < sobol_rows; ++i) {
                fill(points.row(i));
            }
        });
    for (std::size_t i = 0; i < sobol_rows; ++i) {
        kernels_.inverse_normal_cdf(points.row(i), points.row(i), count);
    }
    if (needs_lead && !round.uses_sobol) {
        kernels_.normals({round.key, 1, first}, lead, buffers.lead.stride());
    }
}

void Sampler::change_measure(const Round& round, std::size_t first, std::span<double> weights,
                             Buffers& buffers) const {
    const std::size_t count = weights.size();
    // A component's segments are neighbours, and are transformed together.
    std::size_t done = 0;
    round.split(first, first + count, [&](const Segment& segment, std::size_t, std::size_t to) {
        if (to == first + count || (&segment + 1)->component != segment.component) {
            const Draw points{{kernels_, buffers.points, traits_.leading, done, to - first - done},
                              buffers.lead.row(0) + done};
            round.proposal->components[segment.component].draw(points, buffers.scratch);
            done = to - first;
        }
    });
    round.proposal->ratios({kernels_, buffers.points, traits_.leading, 0, count}, weights.data(),
                           buffers.work, buffers.scratch);
    for (double& weight : weights) {
        weight = 1.0 / weight;
    }
}

void Sampler::beat() {
    const auto now = std::chrono::steady_clock::now();
    if (heartbeat_ && now - last_beat_ >= std::chrono::milliseconds(100)) {
        last_beat_ = now;
        heartbeat_(evaluations_);
    }
}

} // namespace quantail
