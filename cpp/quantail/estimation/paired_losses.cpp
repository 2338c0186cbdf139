#include "quantail/estimation/paired_losses.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/estimation/formulas.hpp"
#include "quantail/estimation/sample_tuning.hpp"
#include "quantail/estimation/stopping.hpp"

namespace quantail {
namespace {

/// A statistic, with each replicate's influence on it.
struct Linearised {
    double value = 0.0;
    ByReplicate influences{};

    [[nodiscard]] double error() const { return replicate_error(influences); }

    Linearised operator-(const Linearised& other) const {
        Linearised difference{value - other.value, influences};
        add_multiple(difference.influences, -1.0, other.influences);
        return difference;
    }
};

/// The tail of one loss, at one level.
class ReplicatedTail {
public:
    ReplicatedTail(const WeightedSample& sample, std::span<const std::uint32_t> replicate_of,
                   double tail)
        : sample_(&sample), replicate_of_(replicate_of), tail_(tail),
          excesses_(sample.excesses(tail)), cvar_{sample.cvar(tail), influences(excesses_)},
          above_(sample.ties_at_var(tail).first), error_above_(error_of_mass(above_)) {}

    [[nodiscard]] bool is_reached() const {
        return sample_->cumulative(0) < tail_ && tail_ < sample_->cumulative(sample_->size() - 1);
    }
    [[nodiscard]] double var() const { return sample_->var(tail_); }
    [[nodiscard]] const Linearised& cvar() const { return cvar_; }
    [[nodiscard]] Diagnostics diagnostics() const { return sample_->diagnostics(excesses_); }

    /// Adds `sign` times each scenario's weighted excess over VaR, in the order of drawing.
    void add_excesses(std::span<double> terms, std::span<const double> weights, double sign) const {
        for (std::size_t rank = 0; rank < above_; ++rank) {
            const std::size_t index = sample_->order()[rank];
            terms[index] += sign * weights[index] * excesses_[rank] * tail_;
        }
    }

    /// Returns the first rank whose ln u is within `bandwidth` of VaR's, and the end of such ranks.
    [[nodiscard]] std::pair<std::size_t, std::size_t> window(double bandwidth) const {
        return {sample_->count_below(tail_ * std::exp(-bandwidth)),
                sample_->count_below(tail_ * std::exp(bandwidth))};
    }

    /// The integral is summed by parts, over the gaps between neighbouring losses.
    [[nodiscard]] Linearised smoothed_var(double bandwidth) const {
        const auto [first, end] = window(bandwidth);
        const std::vector<double>& losses = sample_->losses();
        const std::size_t lowest = std::min(end, losses.size() - 1);
        double value = losses[lowest];
        double term = 0.0;
        std::vector<double> terms(lowest);
        for (std::size_t rank = lowest; rank-- > 0;) {
            if (rank >= first) {
                const double gap = losses[rank] - losses[rank + 1];
                const double u = sample_->cumulative(rank);
                const double t = std::log(u / tail_) / bandwidth;
                value += gap * fourth_order_step(t);
                term += gap * fourth_order_kernel(t) / (bandwidth * u);
            }
            terms[rank] = term;
        }
        return {value, influences(terms)};
    }

    [[nodiscard]] bool has_an_atom() const {
        const std::size_t reaching = excesses_.size();
        const double mass = sample_->cumulative(reaching - 1) -
                            (above_ > 0 ? sample_->cumulative(above_ - 1) : 0.0);
        return reaching - above_ > tuning::most_chance_ties &&
               mass > tuning::least_atom_per_error * error_above_;
    }

    /// Returns an interval for the plain quantile, which is valid at an atom too.
    [[nodiscard]] Interval var_interval(double critical) const {
        const double error_reaching = error_of_mass(excesses_.size());
        return woodruff_interval(critical, [&](double deviations) {
            return Interval{sample_->var(tail_ + deviations * error_reaching),
                            sample_->var(tail_ - deviations * error_above_)};
        });
    }

private:
    /// Returns each replicate's estimate of the mean of `terms`, which are 0 after the first ranks.
    [[nodiscard]] ByReplicate influences(std::span<const double> terms) const {
        ByReplicate means{};
        for (std::size_t rank = 0; rank < terms.size(); ++rank) {
            means[replicate_of_[sample_->order()[rank]]] +=
                replicates * sample_->probability(rank) * terms[rank];
        }
        return means;
    }

    /// Returns the standard error of the probability of the `count` largest losses.
    [[nodiscard]] double error_of_mass(std::size_t count) const {
        return replicate_error(influences(std::vector(count, 1.0)));
    }

    const WeightedSample* sample_;
    std::span<const std::uint32_t> replicate_of_;
    double tail_;
    std::vector<double> excesses_;
    Linearised cvar_;
    std::size_t above_; // the number of losses above VaR
    double error_above_;
};

/// The tails of all the losses, at one level.
class PairedTails {
public:
    PairedTails(const PairedLosses& paired, std::span<const WeightedSample> ranked, double tail,
                double critical)
        : paired_(paired), tail_(tail), critical_(critical), last_(ranked.size() - 1) {
        for (const WeightedSample& sample : ranked) {
            tails_.emplace_back(sample, paired.replicates, tail);
            scale_ = std::max(scale_, std::abs(tails_.back().cvar().value));
        }
    }

    PairedOutcome outcome() {
        PairedOutcome found;
        found.losses.resize(last_ + 1);
        found.steps.resize(last_);
        if (!std::ranges::all_of(tails_, &ReplicatedTail::is_reached)) {
            return found;
        }
        if (std::ranges::none_of(tails_, &ReplicatedTail::has_an_atom)) {
            smooth();
        }
        for (std::size_t k = 0; k <= last_; ++k) {
            const TailFigures alone = figures(k);
            found.losses[k] = {alone, is_sparse(alone), is_uneven(alone)};
        }
        for (std::size_t k = 0; k < last_; ++k) {
            found.steps[k] = change(k, k + 1);
        }
        found.change = change(0, last_);
        found.is_change_sparse = is_change_sparse();
        return found;
    }

private:
    using Quantiles = std::vector<Linearised>; // one for each loss, at a common bandwidth

    /// Widens the bandwidth until a change in VaR shows a bias (Lepski's rule).
    void smooth() {
        const double widest = std::min(1.0, -std::log(tail_) / 2.0);
        for (int halvings = tuning::most_paired_bandwidths - 1; halvings >= 0; --halvings) {
            const double bandwidth = std::ldexp(widest, -halvings);
            Quantiles wider;
            for (const ReplicatedTail& tail : tails_) {
                const auto [first, end] = tail.window(bandwidth);
                if (end - first >= tuning::fewest_in_a_bandwidth) {
                    wider.push_back(tail.smoothed_var(bandwidth));
                }
            }
            if (wider.size() < tails_.size()) {
                continue;
            }
            if (!smoothed_.empty() && shows_bias(smoothed_.back(), wider)) {
                return;
            }
            smoothed_.push_back(std::move(wider));
        }
    }

    [[nodiscard]] bool shows_bias(const Quantiles& narrow, const Quantiles& wide) const {
        const auto differs = [&](std::size_t from, std::size_t to) {
            const Linearised step = (wide[to] - narrow[to]) - (wide[from] - narrow[from]);
            return std::abs(step.value) >
                   tuning::lepski_deviations * step.error() + tuning::figure_rounding * scale_;
        };
        bool is_biased = differs(0, last_);
        for (std::size_t k = 0; k < last_; ++k) {
            is_biased = is_biased || differs(k, k + 1);
        }
        return is_biased;
    }

    /// Returns the quantiles at half of the widest bandwidth that showed no bias, if there are any.
    [[nodiscard]] const Quantiles& chosen() const {
        return smoothed_[smoothed_.size() - std::min<std::size_t>(smoothed_.size(), 2)];
    }

    [[nodiscard]] Estimate symmetric(const Linearised& figure, double other_error) const {
        const double error = std::hypot(figure.error(), other_error);
        const double half = critical_ * error;
        return {figure.value, error, figure.value - half, figure.value + half};
    }

    [[nodiscard]] Estimate between(double value, Interval ends, double fixed_error) const {
        const double error = std::hypot((ends.high - ends.low) / 2.0 / critical_, fixed_error);
        const double margin = critical_ * fixed_error;
        return {value, error, ends.low - margin, ends.high + margin};
    }

    [[nodiscard]] TailFigures figures(std::size_t k) const {
        const ReplicatedTail& tail = tails_[k];
        const double fixed_error = paired_.fixed_errors[k];
        TailFigures found;
        found.cvar = symmetric(tail.cvar(), fixed_error);
        found.mean_excess = found.cvar.value - tail.var();
        found.diagnostics = tail.diagnostics();
        // Lepski's rule watched only the changes, so the first VaR takes the narrowest bandwidth.
        found.var = smoothed_.empty()
                        ? between(tail.var(), tail.var_interval(critical_), fixed_error)
                        : symmetric(smoothed_[0][0] - (chosen()[0] - chosen()[k]), fixed_error);
        return found;
    }

    [[nodiscard]] TailFigures change(std::size_t from, std::size_t to) const {
        const double fixed_error = std::hypot(paired_.fixed_errors[from], paired_.fixed_errors[to]);
        TailFigures found;
        found.cvar = symmetric(tails_[to].cvar() - tails_[from].cvar(), fixed_error);
        found.var = smoothed_.empty() ? plain_var_change(from, to, fixed_error)
                                      : smoothed_var_change(from, to, fixed_error);
        return found;
    }

    [[nodiscard]] Estimate smoothed_var_change(std::size_t from, std::size_t to,
                                               double fixed_error) const {
        const Linearised difference = chosen()[to] - chosen()[from];
        const Linearised step = smoothed_.back()[to] - smoothed_.back()[from] - difference;
        const double size = std::abs(step.value);
        const double beyond_noise =
            std::sqrt(std::max(size - step.error(), 0.0)) * std::sqrt(size + step.error());
        return symmetric(difference,
                         std::hypot(beyond_noise / tuning::bandwidth_step_per_bias, fixed_error));
    }

    /// The interval spans those of both quantiles. The change in a quantile also lies between the
    /// least and the greatest change in a scenario.
    [[nodiscard]] Estimate plain_var_change(std::size_t from, std::size_t to,
                                            double fixed_error) const {
        Interval changes{infinity, -infinity};
        for (std::size_t i = 0; i < paired_.weights.size(); ++i) {
            const double difference = paired_.losses[to][i] - paired_.losses[from][i];
            changes = {std::min(changes.low, difference), std::max(changes.high, difference)};
        }
        const Interval before = tails_[from].var_interval(critical_);
        const Interval after = tails_[to].var_interval(critical_);
        const double value = tails_[to].var() - tails_[from].var();
        return between(value,
                       {std::min(std::max(after.low - before.high, changes.low), value),
                        std::max(std::min(after.high - before.low, changes.high), value)},
                       fixed_error);
    }

    [[nodiscard]] bool is_change_sparse() const {
        std::vector<double> terms(paired_.weights.size());
        tails_.back().add_excesses(terms, paired_.weights, 1.0);
        tails_.front().add_excesses(terms, paired_.weights, -1.0);
        const auto [least, greatest] = std::ranges::minmax(terms);
        const double largest = std::max(-least, greatest);
        if (largest <= tuning::scenario_rounding * scale_) {
            return false;
        }
        double squares = 0.0;
        for (const double term : terms) {
            squares += square(term / largest);
        }
        return squares < tuning::fewest_to_differ;
    }

    const PairedLosses& paired_;
    double tail_;
    double critical_;
    std::size_t last_;
    double scale_ = 0.0; // the largest CVaR in size
    std::vector<ReplicatedTail> tails_;
    std::vector<Quantiles> smoothed_; // from the narrowest bandwidth; empty if VaR is not smoothed
};

} // namespace

std::vector<PairedOutcome> compare_losses(const PairedLosses& paired,
                                          std::span<const double> levels, double critical) {
    if (paired.losses.size() < 2 || paired.fixed_errors.size() != paired.losses.size() ||
        paired.weights.empty() || paired.replicates.size() != paired.weights.size() ||
        std::ranges::max(paired.replicates) >= replicates) {
        throw InputError("a comparison needs two losses, and a replicate for each scenario.");
    }
    std::vector<WeightedSample> ranked;
    ranked.reserve(paired.losses.size());
    for (const std::span<const double> losses : paired.losses) {
        ranked.emplace_back(losses, paired.weights, static_cast<double>(paired.weights.size()));
    }
    std::vector<PairedOutcome> outcomes;
    outcomes.reserve(levels.size());
    for (const double level : levels) {
        outcomes.push_back(PairedTails(paired, ranked, 1.0 - level, critical).outcome());
    }
    return outcomes;
}

} // namespace quantail
