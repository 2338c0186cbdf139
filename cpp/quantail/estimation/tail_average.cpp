#include "quantail/estimation/tail_average.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "quantail/estimation/formulas.hpp"
#include "quantail/estimation/tuning.hpp"

namespace quantail {

TailAverage::TailAverage(double level, double critical_value, bool has_psi)
    : tail_probability_(1.0 - level + tail_slack), critical_value_(critical_value),
      has_psi_(has_psi) {}

void TailAverage::update(const Round& round, std::span<const WeightedBin> fresh_bins) {
    const std::size_t old_bins = bins_.size();
    bins_.insert(bins_.end(), fresh_bins.begin(), fresh_bins.end());
    Reader::require(std::ranges::all_of(
        bins_, [](const WeightedBin& bin) { return bin.replicate < replicates; }));
    for (const Segment& segment : round.segments) {
        replicate_sizes_[segment.replicate] += static_cast<double>(segment.end - segment.begin);
    }
    scenarios_ += static_cast<double>(round.size);

    // An atom at the old centre came in as a few weighted bins. It will not, should the centre move
    // off it.
    const double old_centre = window_.centre;
    solve_var();
    solve_cvar();
    const auto is_inside = [&](const WeightedBin& bin) {
        return window_.bin(bin.mean) == Window::inside;
    };
    const auto fresh = std::span(bins_).subspan(old_bins);
    double inside = 1.0;
    for (const WeightedBin& bin : fresh) {
        if (is_inside(bin)) {
            inside += bin.mean == old_centre || bin.low != bin.high
                          ? effective_count(bin.weight, bin.squared_weight)
                          : 1.0;
        }
    }
    round_limit_ = tuning::most_new_losses * static_cast<double>(round.size) / inside;
    merge_bins();
}

double TailAverage::deviation(const ByReplicate& sums) const {
    return deviation_of_total(sums, replicate_sizes_);
}

double TailAverage::disagreement(const ByReplicate& sums) const {
    const double total = deviation(sums);
    const double mean = std::reduce(sums.begin(), sums.end()) / scenarios_;
    double furthest = 0.0; // its squared residual, as a share of them all
    for (std::size_t r = 0;
         r < replicates && total > tuning::rounding_disagreement * std::abs(mean) * scenarios_;
         ++r) {
        furthest = std::max(furthest, square((sums[r] - mean * replicate_sizes_[r]) / total));
    }
    constexpr double count = replicates;
    furthest *= square(count / (count - 1.0));
    return std::sqrt((count - 2.0) * furthest /
                     std::max(1.0 - furthest, tuning::least_other_variance));
}

void TailAverage::solve_var() {
    const double target = tail_probability_ * scenarios_;
    WeightedValues by_mean(bins_, &WeightedBin::mean);
    double var = by_mean.quantile(target);
    if (var == -infinity) {
        var = bins_.empty() ? window_.centre : std::ranges::min(bins_, {}, &WeightedBin::mean).mean;
    }

    ByReplicate above{};
    ByReplicate from{};
    double squares_from = 0.0;
    double weight_at = 0.0;
    double squares_at = 0.0;
    for (const WeightedBin& bin : bins_) {
        if (bin.mean > var) {
            above[bin.replicate] += bin.weight;
        } else if (bin.mean == var) {
            window_.centre_psi = has_psi_ ? bin.psi : var;
            weight_at += bin.weight;
            squares_at += bin.squared_weight;
        } else {
            continue;
        }
        from[bin.replicate] += bin.weight;
        squares_from += bin.squared_weight;
    }
    const double mass_above = std::reduce(above.begin(), above.end());
    // Were the true VaR higher, more mass would lie above this one, and bring its own variance.
    // Without this term a tail with no scenario in it would look certain.
    const double typical_weight = weight_at > 0.0 ? squares_at / weight_at : 1.0;
    const double unseen = target * unseen_.probability.after(scenarios_);
    const double upward = std::sqrt(square(deviation(above)) + square(unseen) +
                                    std::max(target - mass_above, 0.0) * typical_weight);
    const double downward = std::hypot(deviation(from), unseen);

    std::vector<WeightedValues> by_end;
    if (std::ranges::any_of(bins_, [](const WeightedBin& bin) { return bin.low != bin.high; })) {
        by_end.emplace_back(bins_, &WeightedBin::low);
        by_end.emplace_back(bins_, &WeightedBin::high);
    }
    WeightedValues& lows = by_end.empty() ? by_mean : by_end.front();
    WeightedValues& highs = by_end.empty() ? by_mean : by_end.back();
    const auto [low, high] = woodruff_interval(critical_value_, [&](double deviations) {
        return Interval{lows.quantile(target + deviations * downward),
                        highs.quantile(target - deviations * upward)};
    });
    figures_.var = {var, (high - low) / (2.0 * critical_value_), low, high};
    figures_.diagnostics.var_scenarios = effective_count(mass_above + weight_at, squares_from);

    const double reach =
        std::max(tuning::window_deviations, tuning::window_per_critical_value * critical_value_);
    const double margin = reach * std::max(upward, downward);
    window_.centre = var;
    window_.low = by_mean.quantile(target + reach * std::max(downward, typical_weight));
    window_.high = by_mean.quantile(target - reach * upward);
    window_.floor = std::max(window_.floor, by_mean.quantile(tuning::kept_tail_masses * target +
                                                             tuning::kept_margins * margin));
}

/// The mean of the paper's w bar: Psi(xi) + (Psi(L) - Psi(xi)) 1{L > xi} / (1 - level).
void TailAverage::solve_cvar() {
    const double var = figures_.var.value;
    const double target = tail_probability_ * scenarios_;
    const auto excess_of = [&](const WeightedBin& bin) {
        return bin.mean > var ? ((has_psi_ ? bin.psi : bin.mean) - window_.centre_psi) / target
                              : 0.0;
    };
    ByReplicate excess{};
    double mean_excess = 0.0;
    double blur = 0.0; // the most excess that weighted bins astride the VaR can hide
    for (const WeightedBin& bin : bins_) {
        excess[bin.replicate] += bin.weight * excess_of(bin);
        mean_excess += bin.weight * std::abs(excess_of(bin));
        if (bin.low < var && var < bin.high) {
            const double most =
                has_psi_ ? 2.0 * std::abs(bin.psi - window_.centre_psi)
                         : (bin.mean - bin.low) / (bin.high - bin.low) * (bin.high - var);
            blur += bin.weight * (most / target - std::abs(excess_of(bin)));
        }
    }
    require_finite_psi(mean_excess + window_.centre_psi);
    double squares = 0.0;
    for (const WeightedBin& bin : bins_) {
        squares +=
            mean_excess > 0.0 ? bin.squared_weight * square(excess_of(bin) / mean_excess) : 0.0;
    }
    figures_.mean_excess = mean_excess;
    figures_.diagnostics.cvar_scenarios = effective_count(1.0, squares);
    figures_.diagnostics.disagreement = disagreement(excess);

    const double cvar = window_.centre_psi + std::reduce(excess.begin(), excess.end());
    const double error =
        std::hypot(deviation(excess), mean_excess * unseen_.excess.after(scenarios_));
    const double half = critical_value_ * error;
    figures_.cvar = {cvar, error, cvar - half - blur, cvar + half + blur};
    if (!has_psi_) {
        const double rise = upward_half_width(mean_excess, half);
        figures_.cvar.high = std::max(cvar + rise + blur, figures_.var.high);
    }
    if (!std::isfinite(figures_.var.high)) {
        figures_.cvar = {cvar, infinity, has_psi_ ? -infinity : figures_.var.low, infinity};
    }

    double unit = std::max(window_.high - var, var - window_.low);
    if (!std::isnormal(unit) && !bins_.empty()) {
        unit = (std::ranges::max(bins_, {}, &WeightedBin::high).high - var) /
               tuning::bins_to_largest_loss;
    }
    window_.inverse_unit = std::isnormal(unit) ? 1.0 / unit : 1.0;
}

/// Merges the weighted bins of a replicate whose ends lie in the same bins. Inside the window, a
/// bin is one value until there are too many. Then bins are a power of two wide, so later ones nest
/// in them.
void TailAverage::merge_bins() {
    std::erase_if(bins_, [&](const WeightedBin& bin) { return bin.high < window_.floor; });
    std::size_t inside = 0;
    double lowest = infinity;
    double highest = -infinity;
    double previous = infinity;
    for (const WeightedBin& bin : bins_) {
        if (window_.bin(bin.mean) == Window::inside) {
            inside += bin.mean != std::exchange(previous, bin.mean) ? 1U : 0U; // ties merge anyway

            lowest = std::min(lowest, bin.mean);
            highest = std::max(highest, bin.mean);
        }
    }
    const double finest = (highest - lowest) / tuning::thinned_bins;
    const bool thin = inside > tuning::most_exact_losses && std::isnormal(finest);
    const double width = thin ? std::ldexp(1.0, std::ilogb(finest)) : 0.0;
    const auto locate = [&](double loss) {
        const std::size_t bin = window_.bin(loss);
        return std::pair(bin, bin != Window::inside ? 0.0 : thin ? std::floor(loss / width) : loss);
    };

    using Place = decltype(locate(0.0));
    std::array<std::vector<std::tuple<Place, Place, std::size_t>>, replicates> orders;
    std::vector<WeightedBin> outside; // most lie within one bin of the window, and need no sorting
    for (std::size_t i = 0; i < bins_.size(); ++i) {
        const Place low = locate(bins_[i].low);
        const Place high = bins_[i].high == bins_[i].low ? low : locate(bins_[i].high);
        if (low == high && low.first != Window::inside && low.first == window_.bin(bins_[i].mean)) {
            outside.push_back(bins_[i]);
        } else {
            orders[bins_[i].replicate].emplace_back(low, high, i);
        }
    }
    std::vector<WeightedBin> merged = join_bins(window_, outside);
    for (auto& order : orders) {
        std::ranges::sort(order);
        for (std::size_t k = 0; k < order.size(); ++k) {
            const auto& [low, high, index] = order[k];
            if (k > 0 && low == std::get<0>(order[k - 1]) && high == std::get<1>(order[k - 1])) {
                merged.back().absorb(bins_[index]);
            } else {
                merged.push_back(bins_[index]);
            }
        }
    }
    bins_ = std::move(merged);
}

} // namespace quantail
