#include "quantail/estimation/independent_losses.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/estimation/formulas.hpp"
#include "quantail/estimation/sample_tuning.hpp"
#include "quantail/estimation/stopping.hpp"

namespace quantail {

IndependentLosses::IndependentLosses(const Kernels& kernels, std::span<const double> losses,
                                     std::span<const double> weights, double overlap)
    : WeightedSample(losses, weights, std::nullopt), kernels_(kernels), overlap_(overlap),
      has_equal_weights_(std::ranges::adjacent_find(weights, std::not_equal_to{}) ==
                         weights.end()) {}

/// Returns the standard error of `mean(terms)`. For a ratio of weighted sums, the delta method
/// gives the variance as the sum of p^2 (term - mean)^2.
double IndependentLosses::error_of_mean(std::span<const double> terms) const {
    double unit = 0.0; // keeps the squares within range
    for (const double term : terms) {
        unit = std::max(unit, std::abs(term));
    }
    const double centre = mean(terms);
    double squares = 0.0;
    for (std::size_t rank = 0; rank < size() && unit > 0.0; ++rank) {
        const double term = rank < terms.size() ? terms[rank] : 0.0;
        squares += square(probability(rank) * (term - centre) / unit);
    }
    return unit * std::sqrt(overlap_ * squares);
}

/// The interval lies between two order statistics, since the number of losses above the true VaR is
/// binomial. With unequal weights, the trials are as many as would give the same standard error.
Estimate IndependentLosses::var_estimate(double tail, double confidence) const {
    double trials = static_cast<double>(size()) / overlap_;
    if (const std::size_t reaching = ties_at_var(tail).second;
        !has_equal_weights_ && reaching < size()) {
        const double error = error_of_mean(std::vector(reaching, 1.0));
        const double mass = cumulative(reaching - 1);
        if (error > 0.0) {
            trials = std::min(mass * (1.0 - mass) / error / error, tuning::most_binomial_trials);
        }
    }
    trials = std::max(std::nearbyint(trials), 1.0);
    const double side = (1.0 - confidence) / 2.0;
    const double fewest = binomial_quantile(kernels_, side, trials, tail);
    const double most = binomial_quantile(kernels_, 1.0 - side, trials, tail);
    const double value = var(tail);
    const double low = std::min(quantile(most / trials), value);
    const double high = std::max(quantile((fewest - 1.0) / trials), value);

    double half_width = (high - low) / 2.0;
    if (std::isinf(half_width)) { // the bounded side gives the scale, unless it has no width
        const double bounded = std::min(value - low, high - value);
        half_width = bounded > 0.0 ? bounded : infinity;
    }
    return {value, half_width / normal_critical_value(kernels_, confidence), low, high};
}

LevelOutcome IndependentLosses::outcome(double tail, double confidence, const Psi& psi) const {
    TailFigures figures;
    figures.var = var_estimate(tail, confidence);
    std::vector<double> terms = excesses(tail);
    double at_var = figures.var.value;
    if (psi) {
        psi(std::span(losses()).first(terms.size()), terms.data());
        std::ranges::for_each(terms, require_finite_psi);
        at_var = terms.back();
        for (double& term : terms) {
            term = (term - at_var) / tail;
        }
    }
    figures.diagnostics = diagnostics(terms);
    figures.diagnostics.var_scenarios /= overlap_;

    const double excess = mean(terms);
    const double cvar = at_var + excess;
    const double error = error_of_mean(terms);
    const double half =
        error * student_critical_value(kernels_, confidence, figures.diagnostics.var_scenarios);
    figures.mean_excess = std::abs(excess);
    figures.cvar = {cvar, error, cvar - half, cvar + half};
    if (!psi) { // CVaR is then at least VaR
        const double capped = std::min(half, tuning::most_mean_excesses_in_a_half_width * excess);
        figures.cvar.low = std::max(figures.cvar.low, figures.var.low);
        figures.cvar.high = std::max(cvar + upward_half_width(excess, capped), figures.var.high);
    }
    if (std::isinf(figures.var.high)) {
        figures.cvar.high = infinity;
        figures.cvar.standard_error = error > 0.0 ? error : infinity;
    }
    return {figures, is_sparse(figures), is_uneven(figures)};
}

std::optional<double> IndependentLosses::heavy_weights_index() const {
    const double index = hill_index(weights());
    return index > tuning::largest_tail_index ? std::optional(index) : std::nullopt;
}

std::optional<double> IndependentLosses::heavy_losses_index() const {
    const double median = losses()[size() / 2];
    std::vector<double> above;
    for (std::size_t rank = 0; losses()[rank] > median; ++rank) {
        above.push_back(losses()[rank] - median);
    }
    const double index = above.size() < tuning::fewest_for_a_tail_index ? 0.0 : hill_index(above);
    return index > tuning::index_of_infinite_variance ? std::optional(index) : std::nullopt;
}

std::size_t IndependentLosses::ranks_to_explain(double tail) const {
    return std::min(ties_at_var(tail).second + tuning::neighbours_of_var, size());
}

Matrix IndependentLosses::contributions(double tail, const Matrix& values) const {
    if (values.columns() != ranks_to_explain(tail)) {
        throw InputError("contributions need a value for each rank that is explained.");
    }
    const auto [first_tie, end_of_ties] = ties_at_var(tail);
    const std::vector<double> shares = tail_shares(tail);
    const auto average = [](std::span<const double> some) {
        return std::reduce(some.begin(), some.end()) / static_cast<double>(some.size());
    };
    Matrix found;
    found.reshape(values.rows(), 4);
    std::vector<double> influences(shares.size());
    for (std::size_t i = 0; i < values.rows(); ++i) {
        const std::span row(values.row(i), values.columns());
        const auto ties = row.subspan(first_tie, end_of_ties - first_tie);
        const auto near = row.subspan(first_tie - std::min(first_tie, tuning::neighbours_of_var));
        const double centre = average(near);
        double scatter = 0.0;
        for (const double value : near) {
            scatter = std::hypot(scatter, value - centre);
        }
        for (std::size_t rank = 0; rank < shares.size(); ++rank) {
            influences[rank] = (row[rank] - centre) * shares[rank] / probability(rank);
        }
        double* figures = found.row(i);
        figures[0] = average(ties);
        figures[1] = scatter / std::sqrt(static_cast<double>(near.size() * ties.size()));
        figures[2] = dot(shares, row);
        figures[3] = error_of_mean(influences);
    }
    return found;
}

} // namespace quantail
