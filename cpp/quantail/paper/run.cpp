#include "quantail/paper/run.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <memory>
#include <utility>

#include "quantail/estimation/stopping.hpp"
#include "quantail/paper/mixture_draws.hpp"
#include "quantail/runtime/workers.hpp"

namespace quantail::paper {
namespace {

constexpr std::size_t chunk = 64;
constexpr std::uint64_t pilot_size = 1000;
constexpr std::uint32_t pilot_phase = 0;

class WeightedMean {
public:
    void add(double weight, double value) {
        weights_ += weight;
        sum_ += weight * value;
    }
    [[nodiscard]] double mean() const { return weights_ > 0.0 ? sum_ / weights_ : 0.0; }

private:
    double weights_ = 0.0;
    double sum_ = 0.0;
};

class LevelRunner {
public:
    /// `report` takes the evaluations since its last call.
    LevelRunner(const Kernels& kernels, const Loss& loss, const Settings& settings,
                const Procedure& procedure, double level, LevelRun& result,
                std::function<void(std::uint64_t)> report)
        : kernels_(kernels), settings_(settings), procedure_(procedure), level_(level),
          report_(std::move(report)), offset_error_(loss.traits().offset_error),
          scenarios_(kernels, loss, procedure),
          recursion_(scenarios_, procedure, settings.psi, level),
          normals_(chunk * scenarios_.innovations()), result_(result) {
        if (procedure.change == Change::mixture) {
            mixture_ = std::make_unique<MixtureDraws>(kernels, loss, settings,
                                                      [this](std::uint64_t) { report_progress(); });
        }
    }

    /// The result is filled in as far as the run got, even if it is stopped.
    void run() {
        keep(true);
        try {
            pilot();
            learn_mixture();
            phase_one();
            phase_two();
        } catch (const RanAway&) {
            result_.summary = {};
            result_.summary.figures.var.value = recursion_.var;
            result_.summary.figures.cvar.value = recursion_.cvar;
            result_.summary.ran_away = true;
        }
        if (result_.trajectory_steps.back() != taken_) {
            keep(true);
        }
        report_progress();
    }

    /// Whether more steps would not help. A price that was simulated keeps its own error.
    [[nodiscard]] bool is_done() const { return growth_ <= 1.0; }

private:
    /// Calls step(n, gamma) for n from `first` to `last`. Gamma is that of step `n + head_start`.
    template <class Step>
    void iterate(std::uint32_t phase, std::uint64_t first, std::uint64_t last,
                 std::uint64_t head_start, Step step) {
        // With no shifts to go stale, a batch changes nothing.
        const bool may_batch =
            !procedure_.as_printed || procedure_.change == Change::none || phase == pilot_phase;
        const std::uint64_t batch =
            may_batch ? std::clamp<std::size_t>(procedure_.batch, 1, scenarios_.largest_batch())
                      : 1;
        for (std::uint64_t n = first; n <= last;) {
            const std::uint64_t place = (n - 1) % chunk;
            if (place == 0) {
                start_chunk({settings_.seed, phase, (n - 1) / chunk}, n + head_start);
            }
            const std::uint64_t count = std::min({batch, chunk - place, last - n + 1});
            const double* normals = &normals_[place * scenarios_.innovations()];
            if (phase == pilot_phase) {
                scenarios_.draw(normals, count);
                scenarios_.open(1);
                scenarios_.place_original(0);
                scenarios_.evaluate();
            } else if (mixture_) {
                scenarios_.fill(count,
                                [&](std::size_t k) { return mixture_->next(last - n - k + 1); });
            } else {
                scenarios_.draw(normals, count);
                recursion_.evaluate_batch(phase == 1);
            }
            for (std::size_t k = 0; k < count; ++k) {
                scenarios_.select(k);
                step(n++, gammas_[place + k]);
            }
        }
    }

    [[nodiscard]] std::uint64_t evaluations() const {
        return scenarios_.evaluations() + (mixture_ ? mixture_->evaluations() : 0);
    }

    void report_progress() {
        const std::uint64_t before = std::exchange(reported_, evaluations());
        report_(reported_ - before);
    }

    void start_chunk(Stream stream, std::uint64_t first_step) {
        report_progress();
        if (!mixture_ || stream.family == pilot_phase) {
            kernels_.normals(stream, normals_.data(), normals_.size());
        }
        std::iota(gammas_.begin(), gammas_.end(), static_cast<double>(first_step));
        kernels_.log(gammas_.data(), gammas_.data(), chunk);
        kernels_.affine({procedure_.step_exponent, 0.0}, gammas_.data(), gammas_.data(), chunk);
        kernels_.scaled_exp(1.0, gammas_.data(), gammas_.data(), chunk);
        for (double& gamma : gammas_) {
            gamma = procedure_.step_scale / (gamma + procedure_.step_offset);
        }
    }

    /// Finds a unit for the loss. As printed, only the density estimate uses it.
    void pilot() {
        std::vector<double> losses;
        iterate(pilot_phase, 1, pilot_size, 0,
                [&](std::uint64_t, double) { losses.push_back(scenarios_.loss(0)); });
        std::ranges::sort(losses);
        const auto quantile = [&](double p) {
            return losses[static_cast<std::size_t>(p * (pilot_size - 1))];
        };
        for (const double unit : {1.0, std::abs(losses[0]), quantile(1.0) - losses[0],
                                  quantile(0.98) - quantile(0.8)}) {
            recursion_.unit = unit > 1e-12 * std::abs(losses[0])
                                  ? unit
                                  : recursion_.unit; // the last that is not 0
        }
        const bool starts_low = procedure_.warm_up > 0 && !procedure_.schedule.empty();
        const double guess = quantile(starts_low ? procedure_.schedule.front() : level_);
        recursion_.var = procedure_.start_var.value_or(procedure_.as_printed ? 0.0 : guess);
        recursion_.cvar = procedure_.start_cvar.value_or(0.0);
        result_.trajectory.front() = recursion_.state();
    }

    /// A mixture suits its own level alone, so xi starts there.
    void learn_mixture() {
        if (const auto tail = mixture_ ? mixture_->learn(level_, procedure_.steps) : std::nullopt) {
            recursion_.var = procedure_.start_var.value_or(tail->first);
            recursion_.unit = tail->second > 0.0 ? tail->second : recursion_.unit;
            result_.trajectory.front() = recursion_.state();
        }
    }

    void phase_one() {
        const std::uint64_t steps = procedure_.warm_up;
        const std::uint64_t stages = procedure_.schedule.size() + 1;
        // The corrected Phase II starts from means over the second half of the last stage.
        const std::uint64_t settling = steps - steps / (2 * stages);
        double var_sum = 0.0;
        WeightedMean loss_excess;
        WeightedMean psi_excess;
        iterate(1, 1, steps, 0, [&](std::uint64_t n, double gamma) {
            const std::uint64_t stage = (n * stages - 1) / steps;
            const double var = recursion_.var;
            const Observed seen = recursion_.step_phase_one(
                gamma, stage + 1 < stages ? std::min(procedure_.schedule[stage], level_) : level_);
            if (n > settling) {
                var_sum += var;
                loss_excess.add(seen.hit, seen.var_loss - var);
                psi_excess.add(seen.cvar_weight, seen.excess);
            }
            keep(false);
        });
        if (!procedure_.as_printed) {
            if (steps > settling) {
                recursion_.var = var_sum / static_cast<double>(steps - settling);
            }
            // The mean excess is near tail probability / density, which makes xi's step a Newton
            // step.
            recursion_.unit = loss_excess.mean() > 0.0 ? loss_excess.mean() : recursion_.unit;
            recursion_.cvar = recursion_.psi_of(recursion_.var) + psi_excess.mean();
        }
        recursion_.cvar = procedure_.start_cvar.value_or(recursion_.cvar);
    }

    void phase_two() {
        const double tail = (1.0 - settings_.confidence) / 2.0;
        double critical = 0.0;
        kernels_.inverse_normal_cdf(&tail, &critical, 1);
        critical = -critical;
        const bool has_tolerance = settings_.rel_tol > 0.0 || settings_.abs_tol > 0.0;
        Averages averages(level_, recursion_.var,
                          (procedure_.as_printed ? 0.05 : 0.12) * recursion_.unit);
        const auto step = [&](std::uint64_t n, double gamma) {
            const double var = recursion_.var;
            const double beta = procedure_.two_time_scales ? 1.0 / static_cast<double>(n) : gamma;
            const Observed seen = recursion_.step(gamma, beta);
            averages.add(seen, var, recursion_);
            keep(false);
        };
        const auto summarise = [&] {
            result_.steps = averages.steps();
            result_.summary = averages.summary(critical, procedure_.two_time_scales
                                                             ? std::optional(recursion_.cvar)
                                                             : std::nullopt);
            result_.summary.figures.var.widen(offset_error_, critical);
            result_.summary.figures.cvar.widen(offset_error_, critical);
        };
        const std::uint64_t left = procedure_.budget - std::min(evaluations(), procedure_.budget);
        const std::uint64_t steps = mixture_ ? std::min(procedure_.steps, left) : procedure_.steps;
        while (result_.steps < steps && !is_done()) {
            const std::uint64_t next_check =
                has_tolerance ? result_.steps + result_.steps / 2 + 16384 : steps;
            const std::uint64_t last = std::min(next_check, steps);
            try {
                // The corrected steps go on shrinking from where Phase I left them.
                iterate(2, result_.steps + 1, last, procedure_.as_printed ? 0 : procedure_.warm_up,
                        step);
            } catch (...) {
                if (averages.steps() > 0) {
                    summarise();
                }
                throw;
            }
            summarise();
            if (has_tolerance) {
                growth_ = growth_needed(result_.summary.figures, level_, static_cast<double>(last),
                                        settings_, critical * offset_error_);
            }
        }
    }

    /// Counts a step, and keeps evenly spaced states. When there are too many, half of them go.
    void keep(bool regardless) {
        if (!regardless && ++taken_ != next_kept_) [[likely]] {
            return;
        }
        result_.trajectory_steps.push_back(taken_);
        result_.trajectory.push_back(recursion_.state());
        const std::size_t size = result_.trajectory.size();
        if (!regardless && size % 2 == 1 && size > procedure_.trajectory_points) {
            for (std::size_t k = 1; 2 * k < size; ++k) {
                result_.trajectory_steps[k] = result_.trajectory_steps[2 * k];
                result_.trajectory[k] = std::move(result_.trajectory[2 * k]);
            }
            result_.trajectory_steps.resize(size / 2 + 1);
            result_.trajectory.resize(size / 2 + 1);
            spacing_ *= 2;
        }
        next_kept_ = taken_ + spacing_;
    }

    const Kernels& kernels_;
    const Settings& settings_;
    const Procedure& procedure_;
    double level_;
    std::function<void(std::uint64_t)> report_;
    double offset_error_;
    Scenarios scenarios_;
    Recursion recursion_;
    std::unique_ptr<MixtureDraws> mixture_;
    std::vector<double> normals_;
    std::array<double, chunk> gammas_{};

    double growth_ = infinity;
    std::uint64_t reported_ = 0;
    std::uint64_t taken_ = 0;
    std::uint64_t spacing_ = 1;
    std::uint64_t next_kept_ = 1;
    LevelRun& result_;
};

} // namespace

std::uint64_t evaluations_for(const Procedure& procedure, std::uint64_t steps) {
    if (!procedure.has_shifts()) {
        return pilot_size + procedure.warm_up + steps;
    }
    if (!procedure.as_printed) {
        return pilot_size + 2 * (procedure.warm_up + steps);
    }
    const std::uint64_t mirrors = procedure.mirrors();
    return pilot_size + (1 + mirrors) * procedure.warm_up +
           (procedure.frozen ? 2 : 2 + mirrors) * steps;
}

void run(const Kernels& kernels, const Loss& loss, const Settings& settings,
         const Procedure& procedure, Run& result) {
    validate(settings, loss.traits());
    if (procedure.steps == 0) {
        throw InputError("the paper's procedure needs at least one step.");
    }
    const std::size_t levels = settings.levels.size();
    result = {{}, std::vector<LevelRun>(levels)};
    std::atomic<std::uint64_t> evaluations = 0;
    std::atomic<bool> converged = true;
    std::atomic<bool> needs_steps = false;
    const bool has_tolerance = settings.rel_tol > 0.0 || settings.abs_tol > 0.0;
    auto last_check = std::chrono::steady_clock::now();
    const auto check_cancellation = [&] {
        const auto now = std::chrono::steady_clock::now();
        if (settings.progress && now - last_check > std::chrono::milliseconds(100)) {
            last_check = now;
            settings.progress(evaluations, levels * evaluations_for(procedure, procedure.steps));
        }
    };
    Workers workers(loss.traits().thread_safe ? std::min(settings.threads, levels) : 1);
    const auto run_level = [&](std::size_t i, std::size_t worker) {
        LevelRunner runner(kernels, loss, settings, procedure, settings.levels[i], result.levels[i],
                           [&](std::uint64_t more) {
                               evaluations += more;
                               workers.throw_if_failed();
                               if (worker == 0) {
                                   check_cancellation();
                               }
                           });
        runner.run();
        if (!runner.is_done()) {
            needs_steps = true;
        }
        const Summary& summary = result.levels[i].summary;
        if (!summary.settled ||
            (has_tolerance &&
             !(runner.is_done() && is_within_tolerance(summary.figures, settings)))) {
            converged = false;
        }
    };
    const auto conclude = [&](bool is_whole) {
        for (const LevelRun& level : result.levels) {
            const TailFigures& figures = level.summary.figures;
            result.outcome.levels.push_back({figures, is_sparse(figures), is_uneven(figures), 0.0});
        }
        result.outcome.evaluations = evaluations;
        result.outcome.evaluations_needed =
            needs_steps || !is_whole ? infinity : static_cast<double>(evaluations);
        result.outcome.converged = is_whole && converged;
        result.outcome.changed_measure = procedure.change != Change::none;
    };
    try {
        workers.run(levels, run_level, check_cancellation);
    } catch (...) {
        conclude(false);
        throw;
    }
    conclude(true);
}

} // namespace quantail::paper
