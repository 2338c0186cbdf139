#include "quantail/sampling/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "quantail/base/errors.hpp"
#include "quantail/sampling/sobol.hpp"

namespace quantail {
namespace {

/// A scenario of no weight may overflow: exploration goes where nothing can matter.
void require_finite(const Kernels& kernels, std::span<double> losses, std::span<double> weights) {
    if (kernels.dot(losses.data(), losses.data(), losses.size()) < infinity) [[likely]] {
        return;
    }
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
                 std::size_t threads, CancellationCheck cancellation_check, BlockCache* cache)
    : kernels_(kernels), loss_(loss), psi_(std::move(psi)), traits_(completed(loss.traits())),
      seed_(seed), cancellation_check_(std::move(cancellation_check)), cache_(cache),
      workers_(traits_.thread_safe ? threads : 1), buffers_(workers_.size()) {
    for (std::size_t worker = 0; worker < buffers_.size(); ++worker) {
        buffers_[worker].workspace.check_cancellation = [this, worker] {
            workers_.throw_if_failed();
            if (worker == 0) {
                check_cancellation();
            }
        };
    }
}

Design Sampler::design(Proposal proposal, std::size_t copies, bool uses_sobol) {
    return {std::move(proposal), mixed_key(mixed_key(seed_, 0), designs_++), copies, uses_sobol};
}

void Sampler::parallel(std::size_t count, const Workers::Task& task) {
    workers_.run(count, task, [this] { check_cancellation(); });
}

void Sampler::share(const Round& round, const Workers::Task& task) {
    arrived_ = 0;
    parallel(round.blocks(), [&](std::size_t block, std::size_t worker) {
        task(block, worker);
        evaluations_ += round.size_of(block);
    });
}

std::uint64_t Sampler::open(const Bytes& job, const Round& round) {
    return cache_->open(job, round.blocks(), [&](std::size_t block) {
        arrived_ += round.size_of(block);
        check_cancellation();
    });
}

void Sampler::run_block(const Round& round, std::size_t block, std::size_t worker,
                        const Consumer& consume, const Evaluator& evaluate) {
    Buffers& buffers = buffers_[worker];
    const std::size_t size = round.size_of(block);
    for (std::size_t done = 0; done < size; done += traits_.batch_size) {
        buffers.workspace.check_cancellation();
        const std::size_t first = block * round.block_size + done;
        const std::size_t count = std::min(traits_.batch_size, size - done);
        buffers.values.reshape(3, count);
        const std::span losses(buffers.values.row(0), count);
        const std::span weights(buffers.values.row(1), count);
        draw_normals(round, first, count, buffers);
        change_measure(round, first, weights, buffers);
        if (evaluate) {
            evaluate(buffers.points, losses.data(), buffers.workspace);
        } else {
            loss_.evaluate(buffers.points, losses.data(), buffers.workspace);
        }
        require_finite(kernels_, losses, weights);
        const std::span psi_values(buffers.values.row(psi_ ? 2 : 0), count);
        if (psi_) {
            psi_(losses, psi_values.data());
        }
        consume({block, first, buffers.points, losses, weights, psi_values});
    }
}

Evaluator Sampler::cached(const EvaluatedPoints& known, EvaluatedPoints& found) const {
    return [&, this](const Matrix& points, double* losses, Workspace& workspace) {
        const std::size_t batch = found.digests.size();
        const std::size_t first = found.losses.size();
        found.digests.push_back(EvaluatedPoints::digest(points));
        // Each earlier batch must agree too, or this one's losses might start elsewhere.
        if (batch < known.digests.size() && first + points.columns() <= known.losses.size() &&
            std::equal(found.digests.begin(), found.digests.end(), known.digests.begin())) {
            std::copy_n(&known.losses[first], points.columns(), losses);
        } else {
            loss_.evaluate(points, losses, workspace);
        }
        found.losses.insert(found.losses.end(), losses, losses + points.columns());
    };
}

EvaluatedPoints Sampler::filed(std::uint64_t job, std::size_t block) const {
    const std::optional<Bytes> bytes = cache_ != nullptr ? cache_->find(job, block) : std::nullopt;
    return bytes ? unpack<EvaluatedPoints>(*bytes) : EvaluatedPoints{};
}

EvaluatedPoints Sampler::run_known_block(const Round& round, std::size_t block, std::size_t worker,
                                         const Consumer& consume, const EvaluatedPoints& known) {
    EvaluatedPoints found;
    run_block(round, block, worker, consume, cached(known, found));
    return found;
}

void Sampler::run(const Round& round, const Consumer& consume) {
    const std::uint64_t job =
        cache_ != nullptr ? open(pack(JobKind::losses_of_round, round), round) : 0;
    share(round, [&](std::size_t block, std::size_t worker) {
        if (cache_ == nullptr) {
            run_block(round, block, worker, consume);
            return;
        }
        cache_->file(job, block,
                     pack(run_known_block(round, block, worker, consume, filed(job, block))));
    });
}

EvaluatedPoints Sampler::losses_at(std::span<const double> points, std::size_t block,
                                   const EvaluatedPoints& known) {
    Buffers& buffers = buffers_.front();
    const std::size_t first = block * group_size;
    std::vector<double> losses(std::min(group_size, points.size() / traits_.leading - first));
    buffers.points.reshape(traits_.dimension, losses.size());
    for (std::size_t i = 0; i < traits_.dimension; ++i) {
        for (std::size_t j = 0; j < losses.size(); ++j) {
            buffers.points.row(i)[j] =
                i < traits_.leading ? points[(first + j) * traits_.leading + i] : 0.0;
        }
    }
    EvaluatedPoints found;
    cached(known, found)(buffers.points, losses.data(), buffers.workspace);
    return found;
}

std::vector<double>
Sampler::evaluate(std::size_t count,
                  const std::function<double(std::size_t, std::size_t)>& coordinate) {
    constexpr std::size_t most_in_a_job = 256;
    std::vector<double> losses;
    for (std::size_t first = 0; first < count; first += most_in_a_job) {
        const std::size_t size = std::min(most_in_a_job, count - first);
        std::vector<double> points(size * traits_.leading);
        for (std::size_t k = 0; k < points.size(); ++k) {
            points[k] = coordinate(first + k / traits_.leading, k % traits_.leading);
        }
        const std::size_t blocks = round_up(size, group_size) / group_size;
        const std::uint64_t job =
            cache_ != nullptr
                ? cache_->open(pack(JobKind::losses_at_points, points), blocks, [](std::size_t) {})
                : 0;
        for (std::size_t block = 0; block < blocks; ++block) {
            const EvaluatedPoints part = losses_at(points, block, filed(job, block));
            if (cache_ != nullptr) {
                cache_->file(job, block, pack(part));
            }
            losses.insert(losses.end(), part.losses.begin(), part.losses.end());
            check_cancellation();
        }
    }
    evaluations_ += count;
    return losses;
}

void Sampler::draw_normals(const Round& round, std::size_t first, std::size_t count,
                           Buffers& buffers) const {
    Matrix& points = buffers.points;
    points.reshape(traits_.dimension, count);
    buffers.auxiliary.reshape(1, count);
    double* auxiliary = buffers.auxiliary.row(0);
    const std::size_t sobol_rows =
        round.uses_sobol ? std::min(points.rows(), sobol_dimensions - 1) : 0;
    kernels_.normals({round.key, 0, first}, points.row(sobol_rows),
                     (points.rows() - sobol_rows) * points.stride());

    bool needs_auxiliary = false;
    round.split(first, first + count,
                [&](const Segment& segment, std::size_t from, std::size_t to) {
                    const bool uses_auxiliary =
                        round.proposal->components[segment.component].uses_auxiliary();
                    needs_auxiliary = needs_auxiliary || uses_auxiliary;
                    if (!round.uses_sobol) {
                        return;
                    }
                    std::size_t coordinate = 0;
                    const auto fill = [&](double* row) {
                        scrambled_sobol(kernels_, coordinate++, segment.sobol_key,
                                        segment.sobol_index + (from - segment.begin),
                                        row + (from - first), to - from);
                    };
                    if (uses_auxiliary) {
                        fill(auxiliary);
                        kernels_.inverse_normal_cdf(auxiliary + (from - first),
                                                    auxiliary + (from - first), to - from);
                    }
                    for (std::size_t i = 0; i < sobol_rows; ++i) {
                        fill(points.row(i));
                    }
                });
    for (std::size_t i = 0; i < sobol_rows; ++i) {
        kernels_.inverse_normal_cdf(points.row(i), points.row(i), count);
    }
    if (needs_auxiliary && !round.uses_sobol) {
        kernels_.normals({round.key, 1, first}, auxiliary, buffers.auxiliary.stride());
    }
}

void Sampler::change_measure(const Round& round, std::size_t first, std::span<double> weights,
                             Buffers& buffers) const {
    const std::size_t count = weights.size();
    if (!round.chosen_weights.empty()) {
        std::copy_n(&round.chosen_weights[first], count, weights.begin());
        for (std::size_t k = 0; k < count * traits_.leading; ++k) {
            buffers.points.row(k % traits_.leading)[k / traits_.leading] =
                round.chosen_points[first * traits_.leading + k];
        }
        return;
    }
    if (round.proposal->is_original()) {
        std::ranges::fill(weights, 1.0);
        return;
    }
    // A component's segments are neighbours, and are transformed together.
    std::size_t done = 0;
    round.split(first, first + count, [&](const Segment& segment, std::size_t, std::size_t to) {
        if (to == first + count || (&segment + 1)->component != segment.component) {
            const Draw points{{kernels_, buffers.points, traits_.leading, done, to - first - done},
                              buffers.auxiliary.row(0) + done};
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

void Sampler::check_cancellation() {
    const auto now = std::chrono::steady_clock::now();
    if (cancellation_check_ && now - last_check_ >= std::chrono::milliseconds(100)) {
        last_check_ = now;
        cancellation_check_(evaluations_ + arrived_);
    }
}

} // namespace quantail
