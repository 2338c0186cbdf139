#include "quantail/portfolio/contributions/euler.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace quantail {

namespace {

/// How far below VaR the chance of losing more is e times the tail's. Infinite if unknown.
double e_folding(const TailCurve& curve, double var, double tail) {
    std::pair<double, double> above{var, tail};
    const auto points = curve.points();
    for (std::size_t k = points.size(); k-- > 0;) {
        const auto [loss, chance] = points[k];
        if (loss < var && chance >= std::numbers::e * tail) {
            const double part =
                std::log(std::numbers::e * tail / above.second) / std::log(chance / above.second);
            return var - std::lerp(above.first, loss, part);
        }
        above = loss < var ? points[k] : above;
    }
    return infinity;
}

} // namespace

Euler::Euler(const TailFigures& figures, const TailCurve& curve, double level)
    : var_(figures.var), tail_(1.0 - level) {
    // The bias falls as the fourth power of the bandwidth, so this keeps it well under the noise.
    const double share = std::min(4.0 * std::pow(figures.diagnostics.var_scenarios, -0.25), 1.0);
    // A second, longer tail lifts the mean excess far above the scale on which the law changes at
    // VaR.
    const double scale = figures.mean_excess > 0.0
                             ? std::min(figures.mean_excess, e_folding(curve, var_.value, tail_))
                             : var_.value - var_.low;
    bandwidth_ = var_.low == var_.high || !std::isnormal(scale) ? 0.0 : share * scale;
}

Euler::Sums Euler::add(std::size_t replicate, double loss, double weight) {
    Totals& totals = totals_[replicate];
    const double u = loss == var_.value ? 0.0
                     : bandwidth_ > 0.0 ? std::clamp((loss - var_.value) / bandwidth_, -1.0, 1.0)
                                        : 1.0;
    const double near = weight * (1.0 - u * u);
    const Sums weights{loss > var_.value ? weight : 0.0, near, near * u, near * u * u};
    totals.tail += weights[0];
    totals.ties += loss == var_.value ? weight : 0.0;
    double term = near;
    for (double& moment : totals.moments) {
        moment += std::exchange(term, term * u);
    }
    return weights;
}

Euler::Totals Euler::totals(std::size_t without) const {
    for (std::size_t skipped = left_out_.size(); skipped <= replicates; ++skipped) {
        Totals& sum = left_out_.emplace_back();
        for (std::size_t r = 0; r < replicates; ++r) {
            const double kept = r == skipped ? 0.0 : 1.0;
            sum.scenarios += kept * totals_[r].scenarios;
            sum.tail += kept * totals_[r].tail;
            sum.ties += kept * totals_[r].ties;
            add_multiple(sum.moments, kept, totals_[r].moments);
        }
    }
    return left_out_[without];
}

double Euler::share_of_ties() const {
    const Totals all = totals(replicates);
    return all.ties > 0.0 ? std::clamp((tail_ * all.scenarios - all.tail) / all.ties, 0.0, 1.0)
                          : 0.0;
}

/// By orthogonal polynomials. One that the scenarios do not tell apart from the others is left out.
Euler::Fit Euler::fit(const Totals& totals, const Sums& sums) const {
    const auto [mass, first, second, third, fourth] = totals.moments;
    const double mean = first / mass;
    const double variance = second / mass - square(mean);
    Fit found{sums[1] / mass, 0.0, 0.0};
    if (variance > 1e-4) {
        const double skew = (third - mean * second) / mass / variance; // of u^2 on u
        const double rest = fourth / mass - square(second / mass) - square(skew) * variance;
        const double along = (sums[2] - mean * sums[1]) / mass;
        const double bend =
            rest > 1e-3 ? ((sums[3] - second / mass * sums[1]) / mass - skew * along) / rest : 0.0;
        const double slope = along / variance - bend * skew;
        found = {sums[1] / mass - slope * mean - bend * second / mass, slope / bandwidth_, 0.0};
    }
    found.cvar = found.var + (sums[0] - found.var * totals.tail) / (tail_ * totals.scenarios);
    return found;
}

Contribution Euler::allocate(const std::function<Sums(std::size_t)>& sums) const {
    Sums all{};
    for (std::size_t r = 0; r < replicates; ++r) {
        add_multiple(all, 1.0, sums(r));
    }
    const Fit whole = fit(totals(replicates), all);
    double var_stdev = 0.0;
    double cvar_stdev = 0.0;
    for (std::size_t r = 0; r < replicates; ++r) {
        Sums rest = all;
        add_multiple(rest, -1.0, sums(r));
        const Fit without = fit(totals(r), rest);
        var_stdev = std::hypot(var_stdev, without.var - whole.var);
        cvar_stdev = std::hypot(cvar_stdev, without.cvar - whole.cvar);
    }
    const double factor = std::sqrt((replicates - 1.0) / replicates);
    const auto bounded = [](double error) { return std::isnan(error) ? infinity : error; };
    return {whole.var, bounded(std::hypot(factor * var_stdev, whole.slope * var_.standard_error)),
            whole.cvar, bounded(factor * cvar_stdev)};
}

} // namespace quantail
