#include "quantail/credit/beta_law.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/base/errors.hpp"
#include "quantail/base/numerics.hpp"

namespace quantail {
namespace {

constexpr double least_tabulated_shape = 0.2;
constexpr double most_tabulated_shape = 500.0;

/// ln(X / (1 - X)) for a beta X, whose density is smooth whatever the shapes.
class LogOdds final : public Law {
public:
    LogOdds(double first, double second) : first_(first), second_(second) {}

    [[nodiscard]] double log_density(double x) const override {
        return first_ * x -
               (first_ + second_) * (std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))));
    }
    [[nodiscard]] double score(double x) const override {
        return first_ - (first_ + second_) / (1.0 + std::exp(-x));
    }
    [[nodiscard]] Outline outline() const override {
        const double peak = std::log(first_ / second_);
        const double width = std::sqrt(1.0 / first_ + 1.0 / second_);
        return {peak, std::min(width, 1.0), peak, width};
    }

private:
    double first_;
    double second_;
};

/// Marsaglia and Tsang's (2000) d. A shape below 1 is drawn as the next one up.
double gamma_centre(double shape) { return shape + (shape < 1.0 ? 1.0 : 0.0) - 1.0 / 3.0; }

double draw_gamma(double centre, double scale, Variates& variates) {
    for (;;) {
        const double x = variates.normal();
        const double root = 1.0 + scale * x;
        const double v = root * root * root;
        const double u = variates.uniform();
        if (v > 0.0 && (u < 1.0 - 0.0331 * square(x * x) ||
                        std::log(u) < 0.5 * x * x + centre * (1.0 - v + std::log(v)))) {
            return centre * v;
        }
    }
}

} // namespace

BetaLaw::BetaLaw(double mean, double stdev) {
    const double sum = mean * (1.0 - mean) / square(stdev) - 1.0;
    if (!(sum > 0.0)) {
        throw InputError("no beta law has such a mean and standard deviation.");
    }
    shapes_ = {mean * sum, (1.0 - mean) * sum};
    std::ranges::transform(shapes_, scales_.begin(),
                           [](double shape) { return 1.0 / std::sqrt(9.0 * gamma_centre(shape)); });
}

void BetaLaw::tabulate(const Kernels& kernels) {
    if (std::ranges::min(shapes_) < least_tabulated_shape ||
        std::ranges::max(shapes_) > most_tabulated_shape) {
        return;
    }
    kernels_ = &kernels;
    log_odds_ = std::make_unique<LogOdds>(shapes_[0], shapes_[1]);
    table_.resize(cells);
    for (int node = end_cells; node <= cells - end_cells; ++node) {
        table_[static_cast<std::size_t>(node)] = quantile(static_cast<double>(node) / cells);
    }
}

double BetaLaw::quantile(double chance) const {
    double work = 0.0;
    kernels_->inverse_normal_cdf(&chance, &chance, 1);
    log_odds_->quantiles().apply(*kernels_, &chance, &chance, &work, 1);
    return 1.0 / (1.0 + std::exp(-chance));
}

/// A gamma of a shape below 1 is the next one up, times a uniform to the power of 1 / shape.
double BetaLaw::by_gammas(Variates& variates) const {
    double ratio = draw_gamma(gamma_centre(shapes_[1]), scales_[1], variates);
    ratio /= draw_gamma(gamma_centre(shapes_[0]), scales_[0], variates);
    double log_factor = shapes_[0] < 1.0 ? variates.exponential() / shapes_[0] : 0.0;
    log_factor -= shapes_[1] < 1.0 ? variates.exponential() / shapes_[1] : 0.0;
    return 1.0 / (1.0 + (log_factor == 0.0 ? ratio : ratio * std::exp(log_factor)));
}

} // namespace quantail
