// The recursion on (xi, C, theta, mu) in block form: one update of all four for each round.
#include "quantail/estimator/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/estimator/adaptation.hpp"
#include "quantail/estimator/stopping.hpp"
#include "quantail/estimator/tail_average.hpp"
#include "quantail/support/errors.hpp"

namespace quantail {
namespace {

constexpr double first_round = 4096;
constexpr double largest_round = 1U << 22;
// Aiming past the projected need lets most runs stop at one look. Many looks would favour the one
// at which the interval happens to be too narrow.
constexpr double overshoot = 1.15;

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

/// Adds an independent error in a constant term of the loss.
Estimate widened(const Estimate& estimate, double error, double critical) {
    if (error == 0.0) {
        return estimate;
    }
    return {estimate.value, std::hypot(estimate.standard_error, error),
            estimate.value - std::hypot(estimate.value - estimate.low, critical * error),
            estimate.value + std::hypot(estimate.high - estimate.value, critical * error)};
}

std::vector<double> centre_of(const Shift& shift, std::size_t dimension) {
    std::vector<double> centre(dimension);
    std::ranges::transform(shift.direction, centre.begin(),
                           [&](double loading) { return shift.distance * loading; });
    return centre;
}

double share_beyond_reach(const Sample& sample, double var, double reach) {
    double total = 0.0;
    double beyond = 0.0;
    for (std::size_t i = 0; i < sample.size(); ++i) {
        const double term = sample.weights()[i] * (sample.losses()[i] - var);
        if (term > 0.0) {
            total += term;
            const auto is_beyond = [reach](double x) { return std::abs(x) > reach; };
            beyond += std::ranges::any_of(sample.point(i), is_beyond) ? term : 0.0;
        }
    }
    return total > 0.0 ? beyond / total : 0.0;
}

class Recursion {
public:
    Recursion(const Kernels& kernels, const Loss& loss, const Settings& settings)
        : settings_(settings), critical_(critical_value(kernels, settings.confidence)),
          sampler_(kernels, loss, settings.seed, settings.threads,
                   [this](std::uint64_t done) { report(done); }),
          adaptation_(kernels, settings.levels, sampler_.traits().dimension) {
        for (const double level : settings.levels) {
            averages_.emplace_back(level, critical_);
        }
        outcome_.levels.resize(averages_.size());
        outcome_.evaluations_needed = infinity;
    }

    Outcome run() {
        outcome_.changed_measure =
            settings_.change_measure && adaptation_.climb(sampler_, settings_.budget);
        const bool has_tolerance = settings_.rel_tol > 0.0 || settings_.abs_tol > 0.0;
        double growth = infinity;
        while (growth > 1.0 && sampler_.evaluations() < settings_.budget) {
            step(next_round_size(growth));
            if (has_tolerance) {
                growth = largest_growth();
                outcome_.evaluations_needed =
                    static_cast<double>(sampler_.evaluations()) + (growth - 1.0) * scenarios_;
            }
        }
        outcome_.converged = !has_tolerance || growth <= 1.0;
        outcome_.evaluations = sampler_.evaluations();
        if (outcome_.changed_measure) {
            record_shifts();
        }
        return outcome_;
    }

private:
    /// Rounds double, so the shifts are updated often at first, and the threads rarely wait later.
    [[nodiscard]] std::size_t next_round_size(double growth) const {
        double size = std::min(scenarios_ * std::min(1.0, overshoot * growth - 1.0), largest_round);
        for (const TailAverage& average : averages_) {
            size = std::min(size, average.round_limit());
        }
        const std::size_t whole =
            round_up(static_cast<std::size_t>(std::max(size, first_round)), replicates);
        return std::min<std::uint64_t>(whole, settings_.budget - sampler_.evaluations());
    }

    void step(std::size_t size) {
        const Round round = sampler_.plan(size);
        const bool adaptive = outcome_.changed_measure;
        Sample sample(sampler_.traits().dimension, adaptive ? adaptation_.points_wanted(size) : 0);
        std::vector<std::vector<BlockTally>> tallies;
        tallies.reserve(averages_.size());
        for (const TailAverage& average : averages_) {
            tallies.emplace_back(round.blocks(), BlockTally(average.window()));
        }
        sampler_.run(round, adaptive ? adaptation_.proposal() : Proposal{},
                     [&](const Batch& batch) {
                         sample.record(batch);
                         const auto tally_part = [&](std::size_t replicate, std::size_t from,
                                                     std::size_t to) {
                             for (auto& blocks : tallies) {
                                 blocks[batch.block].add(
                                     static_cast<std::uint32_t>(replicate),
                                     batch.losses.subspan(from - batch.first, to - from),
                                     batch.weights.subspan(from - batch.first, to - from));
                             }
                         };
                         round.split_by_replicate(batch.first, batch.first + batch.losses.size(),
                                                  tally_part);
                     });
        scenarios_ += static_cast<double>(size);
        for (std::size_t i = 0; i < averages_.size(); ++i) {
            averages_[i].update(round, tallies[i]);
            record_figures(i, sample);
        }
        if (sample.size() > 0) {
            adaptation_.refine(sample, [this](double level) {
                const auto place = std::ranges::find(settings_.levels, level);
                return (averages_.begin() + (place - settings_.levels.begin()))
                    ->figures()
                    .var.value;
            });
        }
    }

    void record_figures(std::size_t i, const Sample& sample) {
        const LossTraits& traits = sampler_.traits();
        LevelOutcome& level = outcome_.levels[i];
        level.figures = averages_[i].figures();
        level.figures.var = widened(level.figures.var, traits.offset_error, critical_);
        level.figures.cvar = widened(level.figures.cvar, traits.offset_error, critical_);
        level.sparse = is_sparse(level.figures);
        if (sample.size() > 0 && std::isfinite(traits.reach)) {
            level.share_beyond_reach =
                share_beyond_reach(sample, level.figures.var.value, traits.reach);
        }
    }

    void record_shifts() {
        const std::size_t dimension = sampler_.traits().dimension;
        for (std::size_t i = 0; i < averages_.size(); ++i) {
            const Adaptation::Band& band = adaptation_.band_of(settings_.levels[i]);
            outcome_.levels[i].var_shift = centre_of(band.var_shift.shift(), dimension);
            outcome_.levels[i].cvar_shift = centre_of(band.cvar_shift.shift(), dimension);
        }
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
    Adaptation adaptation_;
    std::vector<TailAverage> averages_;
    double scenarios_ = 0.0; // since the climb
    Outcome outcome_;
};

} // namespace

Outcome estimate(const Kernels& kernels, const Loss& loss, const Settings& settings) {
    validate(settings, loss.traits());
    return Recursion(kernels, loss, settings).run();
}

} // namespace quantail
