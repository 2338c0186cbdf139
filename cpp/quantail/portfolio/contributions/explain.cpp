#include "quantail/portfolio/contributions/explain.hpp"

#include <algorithm>

#include "quantail/portfolio/contributions/leg_sums.hpp"
#include "quantail/sampling/sobol.hpp"

namespace quantail {
namespace {

/// Scenarios of one batch and one replicate that count at some level.
struct Slice {
    std::uint32_t replicate;
    std::size_t drawn; // whether or not they count
    std::vector<double> losses;
    std::vector<double> weights;
    std::vector<double> states; // by observation of a driver
};

struct BlockFindings {
    std::vector<Slice> slices;
    std::vector<std::vector<TailScenario>> samples; // by level
};

/// Blocks are drawn a wave at a time. Then each replicate adds its slices in order, so the sums do
/// not depend on the threads, and need no copy for each block.
class Explainer {
public:
    Explainer(const Book& book, const BridgeOrdering* ordering, Estimation& estimation,
              std::span<const std::size_t> parts)
        : book_(book), ordering_(ordering), scores_(estimation.normal_scores()),
          simulator_(book.simulator()), kept_(simulator_.layout().of_drivers),
          sampler_(estimation.sampler()), parts_(parts),
          weightings_(Euler::weightings * estimation.settings().levels.size()),
          sums_(book, parts, weightings_, replicates), storage_(sampler_.threads()) {
        if (parts.size() != book.funded_values().size()) {
            throw InputError("each position needs a part.");
        }
        result_.observed = book.last_prices();
        price_sums_.resize(replicates * result_.observed.size() * weightings_);
        sample_size_ = std::clamp<std::size_t>(
            1'000'000 / (sampler_.traits().leading + result_.observed.size()), 200, 2000);
        const Averaging& averaging = estimation.averaging();
        for (const double level : estimation.settings().levels) {
            levels_.emplace_back(averaging, levels_.size(), level);
            cutoffs_.push_back(static_cast<double>(sample_size_) /
                               ((1.0 - level) * averaging.scenarios()));
        }
        result_.levels.resize(levels_.size());
        heaviest_.assign(levels_.size(), std::vector<double>(kept_.size() * replicates));
    }

    void take(const Round& round) {
        const std::size_t block_bytes = sizeof(double) * round.block_size * (kept_.size() + 2);
        const std::size_t wave = std::max<std::size_t>((1U << 24) / block_bytes, 8);
        for (std::size_t first = 0; first < round.blocks(); first += wave) {
            std::vector<BlockFindings> blocks(std::min(wave, round.blocks() - first));
            sampler_.parallel(blocks.size(), [&](std::size_t k, std::size_t worker) {
                blocks[k].samples.resize(levels_.size());
                revisit(round, first + k, worker, blocks[k]);
            });
            sampler_.parallel(replicates, [&](std::size_t replicate, std::size_t worker) {
                for (const BlockFindings& block : blocks) {
                    for (const Slice& slice : block.slices) {
                        if (slice.replicate == replicate) {
                            add(slice, storage_[worker]);
                        }
                    }
                }
                if (worker == 0) {
                    sampler_.check_cancellation();
                }
            });
            gather_samples(blocks);
        }
    }

    Explanation finish() {
        sums_.finish();
        std::vector<Price> funded_values(book_.count_parts(parts_));
        for (std::size_t position = 0; position < parts_.size(); ++position) {
            const Price& price = book_.funded_values()[position];
            Price& funded_value = funded_values[parts_[position]];
            funded_value = {funded_value.value + price.value,
                            std::hypot(funded_value.standard_error, price.standard_error)};
        }
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            finish_level(i, funded_values);
        }
        return std::move(result_);
    }

private:
    /// Simulates a block again, into a market state of its own.
    void revisit(const Round& round, std::size_t block, std::size_t worker, BlockFindings& found) {
        std::optional<MarketState> state;
        const auto evaluate = [&](const Matrix& points, double* losses, Workspace& workspace) {
            const Matrix& factors = scores_.factors(points, losses, workspace);
            if (ordering_ != nullptr) {
                ordering_->to_dates(factors, workspace.rotated);
            }
            state.emplace(book_.simulate(ordering_ != nullptr ? workspace.rotated : factors,
                                         storage_[worker]));
            book_.losses_in(*state, losses, workspace);
        };
        sampler_.run_block(
            round, block, worker,
            [&](const Batch& batch) { keep(round, batch, state.value(), found); }, evaluate);
    }

    void keep(const Round& round, const Batch& batch, const MarketState& state,
              BlockFindings& found) const {
        round.split(batch.first, batch.first + batch.losses.size(),
                    [&](const Segment& segment, std::size_t from, std::size_t to) {
                        Slice slice{segment.replicate, to - from, {}, {}, {}};
                        std::vector<std::size_t> columns;
                        for (std::size_t j = from - batch.first; j < to - batch.first; ++j) {
                            if (batch.weights[j] > 0.0 &&
                                std::ranges::any_of(levels_, [&](const Euler& level) {
                                    return level.counts(batch.losses[j]);
                                })) {
                                columns.push_back(j);
                                slice.losses.push_back(batch.losses[j]);
                                slice.weights.push_back(batch.weights[j]);
                                offer(round, batch, state, j, found);
                            }
                        }
                        slice.states.resize(kept_.size() * columns.size());
                        double* target = slice.states.data();
                        for (const std::size_t id : kept_) {
                            const double* row = state.state(id);
                            target = std::ranges::transform(columns, target, [row](std::size_t j) {
                                         return row[j];
                                     }).out;
                        }
                        found.slices.push_back(std::move(slice));
                    });
    }

    /// A scenario joins a sample with a chance in proportion to its weight.
    void offer(const Round& round, const Batch& batch, const MarketState& state, std::size_t j,
               BlockFindings& found) const {
        const double rank =
            static_cast<double>(mixed_key(round.key, replicates + batch.first + j) >> 11) *
            0x1p-53 / batch.weights[j];
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            if (batch.losses[j] < levels_[i].var() || rank >= cutoffs_[i]) {
                continue;
            }
            TailScenario scenario{batch.losses[j],
                                  batch.weights[j],
                                  rank,
                                  batch.points.column(j, sampler_.traits().leading),
                                  {}};
            for (const Observation& seen : result_.observed) {
                scenario.prices.push_back(state.price_in(seen.id, j));
            }
            found.samples[i].push_back(std::move(scenario));
        }
    }

    void gather_samples(std::vector<BlockFindings>& blocks) {
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            std::vector<TailScenario>& sample = result_.levels[i].sample;
            for (BlockFindings& block : blocks) {
                std::ranges::move(block.samples[i], std::back_inserter(sample));
            }
            while (sample.size() >
                   2 * sample_size_) { // an atom at VaR can hold far more than the tail
                cutoffs_[i] /= 2.0;
                std::erase_if(sample, [&](const TailScenario& scenario) {
                    return scenario.rank >= cutoffs_[i];
                });
            }
        }
    }

    /// Rebuilds the market of `count` scenarios from the states that were kept.
    MarketState restored(const std::vector<double>& states, std::size_t count,
                         Matrix& storage) const {
        const MarketState state = book_.blank_state(count, storage);
        for (std::size_t k = 0; k < kept_.size(); ++k) {
            std::copy_n(&states[k * count], count, state.state(kept_[k]));
        }
        state.derive(true);
        state.set_prices();
        return state;
    }

    void add(const Slice& slice, Matrix& storage) {
        const std::size_t count = slice.losses.size();
        Matrix weights;
        weights.reshape(weightings_, count);
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            levels_[i].count(slice.replicate, slice.drawn);
            for (std::size_t j = 0; j < count; ++j) {
                if (levels_[i].is_heaviest(slice.replicate, slice.losses[j], slice.weights[j])) {
                    for (std::size_t k = 0; k < kept_.size(); ++k) {
                        heaviest_[i][k * replicates + slice.replicate] =
                            slice.states[k * count + j];
                    }
                }
                const Euler::Sums terms =
                    levels_[i].add(slice.replicate, slice.losses[j], slice.weights[j]);
                for (std::size_t w = 0; w < terms.size(); ++w) {
                    weights.row(i * terms.size() + w)[j] = terms[w];
                }
            }
        }
        if (count == 0) {
            return;
        }
        const MarketState state = restored(slice.states, count, storage);
        sums_.add(slice.replicate, state, weights);
        double* sums = price_sums_.data() + slice.replicate * result_.observed.size() * weightings_;
        for (const Observation& seen : result_.observed) {
            for (std::size_t w = 0; w < weightings_; ++w) {
                *sums++ += state.kernels.dot(state.price(seen.id), weights.row(w), count);
            }
        }
    }

    void finish_level(std::size_t i, const std::vector<Price>& funded_values) {
        const Euler& euler = levels_[i];
        LevelExplanation& level = result_.levels[i];
        // The sums leave out a part's value today, which is the `offset`.
        const auto allocate = [&](const auto& sum, const double* in_heaviest, double offset) {
            const auto sums_of = [&](std::size_t r) {
                Euler::Sums sums{};
                for (std::size_t w = 0; w < sums.size(); ++w) {
                    sums[w] = sum(r, i * Euler::weightings + w);
                }
                return sums;
            };
            Euler::Heaviest heaviest{};
            std::transform(in_heaviest, in_heaviest + replicates, heaviest.begin(),
                           [offset](double loss) { return loss - offset; });
            return euler.allocate(sums_of, heaviest);
        };
        const MarketState state = restored(heaviest_[i], replicates, storage_.front());
        const std::size_t observed = result_.observed.size();
        for (std::size_t k = 0; k < observed; ++k) {
            const auto sum = [&](std::size_t r, std::size_t w) {
                return price_sums_[(r * observed + k) * weightings_ + w];
            };
            level.prices.push_back(allocate(sum, state.price(result_.observed[k].id), 0.0));
        }
        const Matrix losses = book_.part_losses(state, parts_);
        for (std::size_t part = 0; part < funded_values.size(); ++part) {
            const auto [value, error] = funded_values[part];
            const auto sum = [&](std::size_t r, std::size_t w) { return sums_.sum(part, r, w); };
            const Contribution found = allocate(sum, losses.row(part), value);
            level.parts.push_back({found.var + value, std::hypot(found.var_error, error),
                                   found.cvar + value, std::hypot(found.cvar_error, error)});
        }
        for (TailScenario& scenario : level.sample) {
            scenario.weight = std::max(scenario.weight, 1.0 / cutoffs_[i]) *
                              (scenario.loss == euler.var() ? euler.share_of_ties() : 1.0);
        }
    }

    const Book& book_;
    const BridgeOrdering* ordering_;
    const NormalScores& scores_;
    const Simulator& simulator_;
    std::span<const std::size_t> kept_; // the observations from which the others follow
    Sampler& sampler_;
    std::span<const std::size_t> parts_;
    std::size_t weightings_;
    std::vector<Euler> levels_;
    LegSums sums_;
    std::vector<double> price_sums_; // by replicate, observation and weighting
    // For each level, the states of each replicate's heaviest tail scenario, laid out as a slice's.
    std::vector<std::vector<double>> heaviest_;
    std::size_t sample_size_ = 0;
    std::vector<double> cutoffs_; // of the samples' ranks
    std::vector<Matrix> storage_; // for each thread
    Explanation result_;
};

} // namespace

Explanation explain(const Book& book, const BridgeOrdering* ordering, Estimation& estimation,
                    std::span<const std::size_t> parts) {
    Explainer explainer(book, ordering, estimation, parts);
    estimation.averaging().replay([&](const Round& round) { explainer.take(round); });
    return explainer.finish();
}

} // namespace quantail
