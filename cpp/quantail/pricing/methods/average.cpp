#include "quantail/pricing/methods/average.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "quantail/base/matrix.hpp"
#include "quantail/pricing/methods/price_law.hpp"

namespace quantail {
namespace {

constexpr std::size_t pricing_paths = 8192;
constexpr std::uint32_t pricing_family = 0xffffffff; // no round of a run has this number

} // namespace

PriceSum::PriceSum(const Kernels& kernels, const PathLaw& law, std::span<const double> dates,
                   double u)
    : kernels_(kernels), is_log_(law.model().is_log()), direction_(dates.size()),
      work_(dates.size()) {
    double previous = law.start();
    for (const double date : dates) {
        steps_.push_back(law.step(date - std::exchange(previous, date)));
        const Transition whole = law.step(date - law.start());
        variances_.push_back(whole.variance);
        forward_ += forwards_.emplace_back(law.forward(law.anchor(date), whole, u));
    }
    double sensitivity = 0.0;
    for (std::size_t k = dates.size(); k-- > 0;) {
        sensitivity += is_log_ ? forwards_[k] / forward_ : 1.0;
        direction_[k] = sensitivity * std::sqrt(steps_[k].variance);
        sensitivity *= steps_[k].slope;
    }
    variance_ = square(normalise(direction_));
    double loading = 0.0;
    for (std::size_t k = 0; k < dates.size(); ++k) {
        loading = steps_[k].slope * loading + std::sqrt(steps_[k].variance) * direction_[k];
        loadings_.push_back(loading);
        convexity_.push_back(square(loading));
    }
}

double PriceSum::given(const std::vector<double>& parts, double z) const {
    kernels_.combine({z, 0.0}, loadings_.data(), -0.5, convexity_.data(), work_.data(),
                     work_.size());
    kernels_.scaled_exp(1.0, work_.data(), work_.data(), work_.size());
    std::ranges::transform(work_, parts, work_.begin(), std::multiplies{});
    return std::reduce(work_.begin(), work_.end());
}

/// Newton's method is safe on the sum's convex log. Nothing lies beyond 40.
double PriceSum::boundary(const std::vector<double>& parts, double strike, double z) const {
    for (int pass = 0; pass < 50; ++pass) {
        const double sum = given(parts, z);
        const double next =
            std::clamp(z - std::log(sum / strike) * sum / dot(work_, loadings_), -40.0, 40.0);
        if (std::abs(std::exchange(z, next) - next) <
            1e-4) { // the price's error is of fourth order in this
            break;
        }
    }
    return z;
}

double PriceSum::put_below(const std::vector<double>& parts, double strike, double z) const {
    kernels_.affine({-1.0, z}, loadings_.data(), work_.data(), work_.size());
    kernels_.normal_cdf(work_.data(), work_.data(), work_.size());
    return strike * normal_cdf(z) - dot(work_, parts);
}

/// The sum over pairs of part_i part_j expm1(covariance_ij). The first order is exact, by
/// recursion. The small rest is taken on a few of the dates.
double PriceSum::variance_left() const {
    const std::size_t count = work_.size();
    double variance = -square(dot(work_, loadings_));
    double sensitivity = 0.0;
    for (std::size_t k = count; k-- > 0;) {
        sensitivity += work_[k];
        variance += square(sensitivity) * steps_[k].variance;
        sensitivity *= steps_[k].slope;
    }
    constexpr std::size_t most = 16;
    const std::size_t groups = std::min(count, most);
    std::array<double, most> parts{};
    std::array<double, most> fades{}; // from the middle of the group before
    std::array<std::size_t, most> middles{};
    for (std::size_t g = 0, next = 0; g < groups; ++g) {
        const std::size_t first = g * count / groups;
        const std::size_t end = (g + 1) * count / groups;
        parts[g] = std::reduce(work_.data() + first, work_.data() + end);
        middles[g] = (first + end) / 2;
        for (fades[g] = 1.0; next <= middles[g]; ++next) {
            fades[g] *= steps_[next].slope;
        }
    }
    for (std::size_t g = 0; g < groups; ++g) {
        double shared = variances_[middles[g]];
        for (std::size_t h = g; h < groups; ++h) {
            shared *= h > g ? fades[h] : 1.0;
            const double covariance = shared - loadings_[middles[g]] * loadings_[middles[h]];
            variance +=
                (h > g ? 2.0 : 1.0) * parts[g] * parts[h] * (std::expm1(covariance) - covariance);
        }
    }
    return std::max(variance, 0.0);
}

/// A put's time value, integrated over the forward, is half the variance, whatever the law.
double PriceSum::put(double strike) const {
    if (!is_log_ || variance_ < 1e-24 || strike <= 0.0) {
        return gaussian_mean({-1.0, false, is_log_}, forward_, strike, variance_);
    }
    const double z = boundary(forwards_, strike, 0.0);
    given(forwards_, z);
    const double rest = std::abs(z) < 12.0
                            ? normal_density(z) * variance_left() / (2.0 * dot(work_, loadings_))
                            : 0.0;
    return put_below(forwards_, strike, z) + rest;
}

Price PriceSum::simulated_put(double strike, std::uint64_t seed,
                              const std::function<void()>& check_cancellation) const {
    if (!is_log_ || variance_ < 1e-24 || strike <= 0.0) {
        return {put(strike)};
    }
    const std::size_t count = work_.size();
    const double typical = boundary(forwards_, strike, 0.0);
    std::vector<double> stdevs(count);
    std::ranges::transform(steps_, stdevs.begin(),
                           [](const Transition& step) { return std::sqrt(step.variance); });
    std::vector<double> shocks(round_up(count, group_size));
    std::vector<double> parts(count);
    double sum = 0.0;
    double sum_of_squares = 0.0;
    for (std::size_t path = 0; path < pricing_paths; ++path) {
        if (path % 32 == 0) {
            check_cancellation();
        }
        kernels_.normals({seed, pricing_family, path}, shocks.data(), shocks.size());
        const double along = dot(direction_, shocks);
        double residual = 0.0;
        for (std::size_t k = 0; k < count; ++k) {
            residual = steps_[k].slope * residual + stdevs[k] * (shocks[k] - along * direction_[k]);
            parts[k] = residual - (variances_[k] - convexity_[k]) / 2.0;
        }
        kernels_.scaled_exp(1.0, parts.data(), parts.data(), count);
        std::ranges::transform(parts, forwards_, parts.begin(), std::multiplies{});
        const double rest = (put_below(parts, strike, boundary(parts, strike, typical)) -
                             put_below(parts, strike, typical)) /
                            forward_;
        sum += rest;
        sum_of_squares += square(rest);
    }
    constexpr double paths = pricing_paths;
    const double error = std::sqrt(std::max(sum_of_squares - square(sum) / paths, 0.0)) / paths;
    return {put_below(forwards_, strike, typical) + forward_ * sum / paths, forward_ * error};
}

} // namespace quantail
