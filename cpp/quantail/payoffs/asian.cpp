#include "quantail/payoffs/asian.hpp"

namespace quantail {
namespace {

constexpr std::size_t pricing_paths = 8192;
constexpr std::uint32_t pricing_family = 0xffffffff; // no round of a run has this number

/// An average driven by one normal Z: the sum over k of part[k] exp(c[k] Z - c[k]^2 / 2).
class OneFactorAverage {
public:
    OneFactorAverage(const Kernels& kernels, const std::vector<double>& loadings, double strike)
        : kernels_(kernels), loadings_(loadings), strike_(strike), convexity_(loadings.size()),
          work_(loadings.size()) {
        std::ranges::transform(loadings, convexity_.begin(), square);
    }

    /// The Z at which the average meets the strike. Newton's method is safe on its convex log.
    double boundary(const std::vector<double>& parts, double z) {
        for (int pass = 0; pass < 50; ++pass) {
            kernels_.combine({z, 0.0}, loadings_.data(), -0.5, convexity_.data(), work_.data(),
                             work_.size());
            kernels_.scaled_exp(1.0, work_.data(), work_.data(), work_.size());
            std::ranges::transform(work_, parts, work_.begin(), std::multiplies{});
            const double average = std::reduce(work_.begin(), work_.end());
            const double move = std::log(average / strike_) * average / dot(work_, loadings_);
            z -= move;
            if (std::abs(move) < 1e-4) { // the error in the price is of fourth order in this
                break;
            }
        }
        return z;
    }

    /// E[sign (average - strike), where sign (Z - z) > 0]
    double value_past(const std::vector<double>& parts, double sign, double z) {
        kernels_.affine({sign, -sign * z}, loadings_.data(), work_.data(), work_.size());
        kernels_.normal_cdf(work_.data(), work_.data(), work_.size());
        return sign * (dot(work_, parts) - strike_ * normal_cdf(-sign * z));
    }

private:
    const Kernels& kernels_;
    const std::vector<double>& loadings_;
    double strike_;
    std::vector<double> convexity_;
    std::vector<double> work_;
};

} // namespace

/// Conditioning on the normal that moves the average most gives a close lower bound (Curran, 1994).
/// Simulation adds the small rest, with that normal integrated exactly on each path.
Price Asian::price_today(const PricingContext& context) const {
    const auto& [last, sign, strike, step, observations] = option_;
    const std::size_t count = observations.size();
    std::vector<double> forwards(count); // each one's part of the average
    std::vector<double> variances(count);
    double mean = 0.0;
    double variance = 0.0;
    for (std::size_t k = 0; k < count; ++k) {
        mean = step.slope * mean + step.intercept;
        variances[k] = variance = square(step.slope) * variance + step.variance;
        forwards[k] = last.spot * std::exp(mean + variance / 2.0) / static_cast<double>(count);
    }
    const double forward = std::reduce(forwards.begin(), forwards.end());
    if (variance < 1e-24) {
        return {last.to_today * std::max(sign * (forward - strike), 0.0)};
    }

    std::vector<double> direction(count);
    double sensitivity = 0.0;
    for (std::size_t k = count; k-- > 0;) {
        direction[k] = sensitivity = step.slope * sensitivity + forwards[k] / forward;
    }
    const double length = std::sqrt(dot(direction, direction));
    const double spread = std::sqrt(step.variance);
    std::vector<double> loadings(count);
    double loading = 0.0;
    for (std::size_t k = 0; k < count; ++k) {
        direction[k] /= length;
        loadings[k] = loading = step.slope * loading + spread * direction[k];
    }

    OneFactorAverage average(context.kernels, loadings, strike);
    const double typical = average.boundary(forwards, 0.0);
    std::vector<double> shocks(round_up(count, group_size));
    std::vector<double> parts(count);
    double sum = 0.0;
    double sum_of_squares = 0.0;
    for (std::size_t path = 0; path < pricing_paths; ++path) {
        context.kernels.normals({context.seed, pricing_family, path}, shocks.data(), shocks.size());
        const double along = dot(direction, shocks);
        double residual = 0.0;
        for (std::size_t k = 0; k < count; ++k) {
            residual = step.slope * residual + spread * (shocks[k] - along * direction[k]);
            parts[k] = residual - (variances[k] - square(loadings[k])) / 2.0;
        }
        context.kernels.scaled_exp(1.0, parts.data(), parts.data(), count);
        std::ranges::transform(parts, forwards, parts.begin(), std::multiplies{});
        const double rest = (average.value_past(parts, sign, average.boundary(parts, typical)) -
                             average.value_past(parts, sign, typical)) /
                            forward;
        sum += rest;
        sum_of_squares += square(rest);
    }
    constexpr double paths = pricing_paths;
    const double error = std::sqrt(std::max(sum_of_squares - square(sum) / paths, 0.0)) / paths;
    return {last.to_today * (average.value_past(forwards, sign, typical) + forward * sum / paths),
            last.to_today * forward * error};
}

void Asian::add_value(const Paths& paths, double quantity, double* values) const {
    double* total = paths.spare(0);
    std::fill_n(total, paths.size, 0.0);
    for (const std::size_t observation : option_.observations) {
        paths.kernels.add_scaled(1.0, paths.price(observation), total, paths.size);
    }
    const Line moneyness{option_.sign / static_cast<double>(option_.observations.size()),
                         -option_.sign * option_.strike};
    paths.kernels.add_hinge(quantity * option_.last.to_horizon, moneyness, total, values,
                            paths.size);
}

} // namespace quantail
