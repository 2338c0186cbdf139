// The paper's two phases in block form. The pilot learns theta and mu under a rising level. Then,
// with those frozen, each round updates xi and C.
#include "quantail/estimator/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "quantail/estimator/stopping.hpp"
#include "quantail/estimator/tail_average.hpp"
#include "quantail/estimator/watch.hpp"
#include "quantail/learning/pilot.hpp"
#include "quantail/sampling/normal_scores.hpp"
#include "quantail/support/errors.hpp"

namespace quantail {
namespace {

constexpr std::size_t first_round = 4096; // one point for each replicate and 128th of a proposal
constexpr double largest_round = 1U << 22;
// Aiming past the projected need lets most runs stop at one look. Many looks would favour the one
// at which the interval happens to be too narrow.
constexpr double overshoot = 1.15;
constexpr int most_restarts = 3; // the last of them falls back to a safer proposal

class Recursion {
public:
    Recursion(const Kernels& kernels, const Loss& loss, const Settings& settings)
        : settings_(settings), critical_(critical_value(kernels, settings.confidence)),
          sampler_(kernels, loss, settings.psi, settings.seed, settings.threads,
                   [this](std::uint64_t done) { report(done); }),
          pilot_(sampler_, settings.levels, settings.sampler, settings.budget) {
        outcome_.levels.resize(settings.levels.size());
        outcome_.evaluations_needed = infinity;
    }

    Outcome run() {
        outcome_.changed_measure = pilot_.is_worthwhile();
        if (outcome_.changed_measure) {
            pilot_.learn();
        }
        while (const auto surprise = average()) {
            pilot_.learn_again(*surprise);
            if (++outcome_.restarts == most_restarts) {
                pilot_.fall_back();
                outcome_.fell_back = true;
            }
        }
        outcome_.evaluations = sampler_.evaluations();

        return outcome_;
    }

private:
    [[nodiscard]] std::uint64_t remaining() const {
        return settings_.budget - sampler_.evaluations();
    }
    [[nodiscard]] bool has_tolerance() const {
        return settings_.rel_tol > 0.0 || settings_.abs_tol > 0.0;
    }

    /// Runs rounds to the end, or returns a point that shows the proposal should be learnt again.
    std::optional<std::vector<double>> average() {
        // Sobol points are most even in whole rounds, so the pilot takes what would be left over.
        const std::size_t odd = remaining() % first_round;
        if (outcome_.changed_measure && !has_tolerance() && odd > 0 &&
            remaining() > 16 * first_round) {
            pilot_.top_up(odd);
        }
        Design design = sampler_.design(outcome_.changed_measure ? pilot_.proposal() : Proposal{},
                                        replicates, settings_.sampler.sobol);
        averages_.clear();
        for (const double level : settings_.levels) {
            averages_.emplace_back(level, critical_, static_cast<bool>(settings_.psi));
        }
        watches_.assign(averages_.size(), Watch{});
        scenarios_ = 0.0;
        double growth = infinity;
        while (growth > 1.0 && remaining() > 0) {
            step(design.next_round(next_round_size(growth), sampler_.traits().batch_size));
            if (auto surprise = find_surprise()) {
                return surprise;
            }
            if (has_tolerance()) {
                growth = largest_growth();
                outcome_.evaluations_needed =
                    static_cast<double>(sampler_.evaluations()) + (growth - 1.0) * scenarios_;
            }
        }
        outcome_.converged = !has_tolerance() || growth <= 1.0;
        return std::nullopt;
    }

    /// Rounds grow fast, so the updates cost little and the threads rarely wait.
    [[nodiscard]] std::size_t next_round_size(double growth) const {
        const double most_growth = has_tolerance() ? 2.0 : 4.0;
        double size =
            std::min(scenarios_ * (std::min(most_growth, overshoot * growth) - 1.0), largest_round);
        for (const TailAverage& average : averages_) {
            size = std::min(size, average.round_limit());
        }
        const std::size_t whole =
            round_up(static_cast<std::size_t>(size) + (size < 1.0 ? 1 : 0), first_round);
        return std::min<std::uint64_t>(whole, remaining());
    }

    void step(const Round& round) {
        std::vector<std::vector<BlockTally>> tallies;
        std::vector<std::vector<Watch>> watches;
        for (std::size_t i = 0; i < averages_.size(); ++i) {
            tallies.emplace_back(round.blocks(), BlockTally(averages_[i].window()));
            watches.emplace_back(round.blocks(), watches_[i].successor());
        }
        // The first round has no VaR to measure terms against, so it is kept until it has one.
        const bool is_first = scenarios_ == 0.0;
        std::vector<std::vector<KeptBatch>> kept(is_first ? round.blocks() : 0);
        sampler_.run(round, [&](const Batch& batch) {
            for (std::size_t i = 0; i < averages_.size(); ++i) {
                round.split(batch.first, batch.first + batch.losses.size(),
                            [&](const Segment& segment, std::size_t from, std::size_t to) {
                                tallies[i][batch.block].add(segment.replicate, batch,
                                                            from - batch.first, to - batch.first);
                            });
                if (!is_first) {
                    watches[i][batch.block].add(batch, sampler_.traits(), averages_[i].window());
                }
            }
            if (is_first) {
                kept[batch.block].emplace_back(
                    batch, outcome_.changed_measure ? sampler_.traits().leading : 0);
            }
        });
        scenarios_ += static_cast<double>(round.size);
        for (std::size_t i = 0; i < averages_.size(); ++i) {
            averages_[i].update(round, tallies[i]);
            for (std::size_t block = 0; block < round.blocks(); ++block) {
                for (std::size_t k = 0; is_first && k < kept[block].size(); ++k) {
                    watches[i][block].add(kept[block][k].view(), sampler_.traits(),
                                          averages_[i].window());
                }
                watches_[i].merge(watches[i][block]);
            }
            record(i);
        }
    }

    void record(std::size_t i) {
        LevelOutcome& level = outcome_.levels[i];
        level.figures = averages_[i].figures();
        watches_[i].diagnose(level.figures, scenarios_ * (1.0 - settings_.levels[i]));
        level.figures.var.widen(sampler_.traits().offset_error, critical_);
        level.figures.cvar.widen(sampler_.traits().offset_error, critical_);
        level.sparse = is_sparse(level.figures);
        level.uneven = is_uneven(level.figures);
        level.share_beyond_reach = watches_[i].share_beyond_reach();
    }

    /// Starting again pays only while most of the budget is left.
    [[nodiscard]] std::optional<std::vector<double>> find_surprise() const {
        const bool can_restart = outcome_.changed_measure && outcome_.restarts < most_restarts &&
                                 remaining() > 2 * sampler_.evaluations();
        for (std::size_t i = 0; can_restart && i < averages_.size(); ++i) {
            if (outcome_.levels[i].uneven && !watches_[i].heaviest_point().empty()) {
                return watches_[i].heaviest_point();
            }
        }
        return std::nullopt;
    }

    [[nodiscard]] double largest_growth() const {
        double growth = 0.0;
        for (std::size_t i = 0; i < averages_.size(); ++i) {
            growth = std::max(growth, growth_needed(outcome_.levels[i].figures, settings_.levels[i],
                                                    scenarios_, settings_));
        }
        return growth;
    }

    void report(std::uint64_t done) const {
        if (settings_.progress) {
            const double wanted = overshoot * outcome_.evaluations_needed;
            const std::uint64_t total = wanted < static_cast<double>(settings_.budget)
                                            ? static_cast<std::uint64_t>(wanted)
                                            : settings_.budget;
            settings_.progress(done, std::max(done, total));
        }
    }

    const Settings& settings_;
    double critical_;
    Sampler sampler_;
    Pilot pilot_;
    std::vector<TailAverage> averages_;
    std::vector<Watch> watches_;
    double scenarios_ = 0.0; // in the averages
    Outcome outcome_;
};

} // namespace

void validate(const Settings& settings, const LossTraits& traits) {
    const auto is_probability = [](double p) { return p > 0.0 && p < 1.0; };
    if (settings.levels.empty() || !std::ranges::all_of(settings.levels, is_probability) ||
        !is_probability(settings.confidence)) {
        throw InputError("each level, and the confidence, must lie between 0 and 1.");
    }
    if (settings.budget < replicates) {
        throw InputError("the budget must be at least " + std::to_string(replicates) + ".");
    }
    if (traits.dimension == 0 || traits.batch_size == 0) {
        throw InputError("a loss needs a dimension and a batch size of at least 1.");
    }
}

Outcome estimate(const Kernels& kernels, const Loss& loss, const Settings& settings) {
    validate(settings, loss.traits());
    const NormalScores of_normals(kernels, loss);
    return Recursion(kernels, of_normals, settings).run();
}

} // namespace quantail
