#include "quantail/estimation/weighted_sample.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "quantail/estimation/formulas.hpp"
#include "quantail/estimation/sample_tuning.hpp"

namespace quantail {

WeightedSample::WeightedSample(std::span<const double> losses, std::span<const double> weights,
                               std::optional<double> total) {
    if (losses.empty() || (!weights.empty() && weights.size() != losses.size())) {
        throw InputError("a sample needs at least one loss, and a weight for each.");
    }
    std::vector<std::pair<double, std::size_t>> sorted(losses.size());
    for (std::size_t i = 0; i < losses.size(); ++i) {
        if (std::isnan(losses[i])) {
            throw InputError("a loss in the sample is NaN.");
        }
        sorted[i] = {-losses[i], i};
    }
    std::ranges::sort(sorted);
    // The largest weight becomes 1. No sum can then overflow, and equal weights sum exactly.
    const double largest = weights.empty() ? 1.0 : std::ranges::max(weights);
    const double unit = largest > 0.0 ? largest : 1.0;
    order_.reserve(sorted.size());
    losses_.reserve(sorted.size());
    weights_.reserve(sorted.size());
    for (const auto& [negated, index] : sorted) {
        order_.push_back(index);
        losses_.push_back(-negated);
        weights_.push_back(weights.empty() ? 1.0 : weights[index] / unit);
    }
    masses_.resize(size());
    std::partial_sum(weights_.begin(), weights_.end(), masses_.begin());
    total_ = total ? *total / unit : masses_.back();
}

std::size_t WeightedSample::count_below(double tail) const {
    const auto reached =
        std::ranges::lower_bound(masses_, tail, {}, [&](double mass) { return mass / total_; });
    return static_cast<std::size_t>(reached - masses_.begin());
}

/// Returns the number of ranks that fit in `tail`, allowing for the rounding of their running sum.
std::size_t WeightedSample::count_within(double tail) const {
    const double mass = (tail * (1.0 + 1e-12) + tail_slack) * total_;
    return static_cast<std::size_t>(std::ranges::upper_bound(masses_, mass) - masses_.begin());
}

double WeightedSample::quantile(double tail) const {
    if (tail < 0.0) {
        return infinity;
    }
    const std::size_t rank = count_within(tail);
    return rank < size() ? losses_[rank] : -infinity;
}

std::size_t WeightedSample::var_rank(double tail) const {
    return std::min(count_within(std::max(tail, 0.0)), size() - 1);
}

double WeightedSample::cvar(double tail) const { return var(tail) + mean(excesses(tail)); }

std::pair<std::size_t, std::size_t> WeightedSample::ties_at_var(double tail) const {
    const auto ties = std::ranges::equal_range(losses_, var(tail), std::greater{});
    return {static_cast<std::size_t>(ties.begin() - losses_.begin()),
            static_cast<std::size_t>(ties.end() - losses_.begin())};
}

double WeightedSample::mean(std::span<const double> terms) const {
    double sum = 0.0;
    for (std::size_t rank = 0; rank < terms.size(); ++rank) {
        sum += probability(rank) * terms[rank];
    }
    return sum;
}

std::vector<double> WeightedSample::excesses(double tail) const {
    std::vector<double> found(ties_at_var(tail).second);
    for (std::size_t rank = 0; rank < found.size(); ++rank) {
        found[rank] = (losses_[rank] - losses_[found.size() - 1]) / tail;
    }
    return found;
}

std::vector<double> WeightedSample::tail_shares(double tail) const {
    const auto [first_tie, end] = ties_at_var(tail);
    std::vector<double> shares(end);
    double above = 0.0;
    double tied = 0.0;
    for (std::size_t rank = 0; rank < end; ++rank) {
        shares[rank] = probability(rank) / tail;
        (rank < first_tie ? above : tied) += shares[rank];
    }
    for (std::size_t rank = first_tie; rank < end && tied > 0.0; ++rank) {
        shares[rank] *= std::max(1.0 - above, 0.0) / tied;
    }
    return shares;
}

Diagnostics WeightedSample::diagnostics(std::span<const double> excesses) const {
    const auto weights = std::span(weights_).first(excesses.size());
    const double heaviest = std::ranges::max(weights); // keeps the squares from underflowing
    double sum = 0.0;
    double squares = 0.0;
    std::vector<double> terms(excesses.size());
    for (std::size_t rank = 0; rank < terms.size(); ++rank) {
        sum += weights[rank] / heaviest;
        squares += square(weights[rank] / heaviest);
        terms[rank] = probability(rank) * std::abs(excesses[rank]);
    }
    const double all_terms = std::reduce(terms.begin(), terms.end());
    Diagnostics found;
    found.var_scenarios = effective_count(sum, squares);
    found.largest_share = all_terms > 0.0 ? std::ranges::max(terms) / all_terms : 0.0;
    found.tail_index = hill_index(terms);
    return found;
}

std::vector<std::pair<double, double>> WeightedSample::curve(double tail) const {
    // The probabilities are evenly spaced on a logarithmic axis.
    const double first = std::max(tuning::curve_low_tail, tail);
    const double last = std::max(cumulative(0), tuning::least_curve_probability);
    constexpr int steps = tuning::sample_curve_points - 1;
    std::vector<std::pair<double, double>> points;
    for (int k = 0; k <= steps; ++k) {
        const double wanted = k == steps ? last : first * std::pow(last / first, 1.0 * k / steps);
        const std::size_t rank = std::min(count_below(wanted), size() - 1);
        if (const std::pair point(losses_[rank], cumulative(rank));
            points.empty() || point != points.back()) {
            points.push_back(point);
        }
    }
    return points;
}

} // namespace quantail
