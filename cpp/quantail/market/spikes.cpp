#include "quantail/market/spikes.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace quantail {
namespace {

constexpr std::size_t map_chunk = 256;

/// The law of ln(gain / size), given that there was a jump. With a = exp(-reversion years) and
/// k = rate / reversion, the gain's Laplace transform is ((1 + a size s) / (1 + size s))^k. That
/// inverts to Kummer's function M.
class LogGain final : public Law {
public:
    LogGain(const Spikes& spikes, double years)
        : shape_(spikes.rate / spikes.reversion), fade_(std::min(spikes.reversion * years, 25.0)) {
    } // nothing is left of older jumps

    [[nodiscard]] double chance() const { return -std::expm1(-shape_ * fade_); }

    /// It integrates to `chance`.
    [[nodiscard]] double log_density(double v) const override {
        const double growth = std::expm1(fade_);
        const double x = std::exp(v);
        return std::log(shape_ * growth) - shape_ * fade_ + v - x + log_scaled_kummer(growth * x);
    }
    [[nodiscard]] double score(double v) const override {
        return (log_density(v + 1e-5) - log_density(v - 1e-5)) / 2e-5;
    }
    [[nodiscard]] Outline outline() const override {
        const double typical = std::log(std::max(-shape_ * std::expm1(-fade_), 1.0));
        return {typical, 1.0, typical, 1.0};
    }

private:
    /// ln(exp(-u) M(1 + k, 2, u)), by Abramowitz and Stegun, 13.1.2 and 13.5.1.
    [[nodiscard]] double log_scaled_kummer(double u) const {
        double sum = 1.0;
        double term = 1.0;
        if (u > 45.0 + square(shape_) / 2.0) {
            for (int n = 0; n < 40 && std::abs(term) > 1e-16; ++n) {
                sum += term *= (n - shape_) * (n + 1.0 - shape_) / ((n + 1.0) * u);
            }
            return (shape_ - 1.0) * std::log(u) - log_gamma(1.0 + shape_) + std::log(sum);
        }
        for (int n = 0; term > 1e-16 * sum; ++n) {
            sum += term *= (1.0 + shape_ + n) * u / ((n + 2.0) * (n + 1.0));
        }
        return std::log(sum) - u;
    }

    double shape_;
    double fade_;
};

class QuantileShocks final : public ShockMap {
public:
    explicit QuantileShocks(std::shared_ptr<const Law> law)
        : law_(std::move(law)), quantiles_(law_->quantiles()) {}

    void apply(const Kernels& kernels, double* shocks, std::size_t count) const override {
        std::array<double, map_chunk> work{};
        for (std::size_t done = 0; done < count; done += map_chunk) {
            quantiles_.apply(kernels, shocks + done, shocks + done, work.data(),
                             std::min(map_chunk, count - done));
        }
    }

private:
    std::shared_ptr<const Law> law_;
    const QuantileMap& quantiles_;
};

/// The highest normals are the jumps, and the rest give 0.
class GainShocks final : public ShockMap {
public:
    GainShocks(const Spikes& spikes, double years)
        : size_(spikes.size), law_(spikes, years), quantiles_(law_.quantiles()),
          chance_(law_.chance()) {}

    void apply(const Kernels& kernels, double* shocks, std::size_t count) const override {
        std::array<double, map_chunk> tails{};
        std::array<double, map_chunk> work{};
        std::array<std::size_t, map_chunk> places{};
        for (std::size_t done = 0; done < count; done += map_chunk) {
            const std::size_t size = std::min(map_chunk, count - done);
            kernels.affine({-1.0, 0.0}, shocks + done, tails.data(), size);
            kernels.normal_cdf(tails.data(), tails.data(), size);
            std::size_t jumps = 0;
            for (std::size_t j = 0; j < size; ++j) {
                if (tails[j] < chance_) {
                    places[jumps] = done + j;
                    tails[jumps++] = std::clamp(tails[j] / chance_, 1e-60, 1.0 - 1e-15);
                }
                shocks[done + j] = 0.0;
            }
            kernels.inverse_normal_cdf(tails.data(), tails.data(), jumps);
            kernels.affine({-1.0, 0.0}, tails.data(), tails.data(), jumps);
            quantiles_.apply(kernels, tails.data(), tails.data(), work.data(), jumps);
            kernels.scaled_exp(size_, tails.data(), tails.data(), jumps);
            for (std::size_t k = 0; k < jumps; ++k) {
                shocks[places[k]] = tails[k];
            }
        }
    }

private:
    double size_;
    LogGain law_;
    const QuantileMap& quantiles_;
    double chance_;
};

} // namespace

std::unique_ptr<ShockMap> map_to(std::shared_ptr<const Law> law) {
    return std::make_unique<QuantileShocks>(std::move(law));
}

std::unique_ptr<ShockMap> Spikes::gain_map(double years) const {
    return std::make_unique<GainShocks>(*this, years);
}

std::vector<QuadratureNode> Spikes::gains(double years, double resolution) const {
    const LogGain law(*this, years);
    const double widest = std::clamp(2.0 * resolution / std::abs(size), 1.0 / 16.0, 2.0);
    const double end = 25.0 + 3.0 * mean_gain(years) / size;
    std::vector<QuadratureNode> nodes{{0.0, 1.0}};
    // The panels grow from near 0, where old jumps pile up. What lies below them counts as 0.
    for (double from = 1e-9; from < end;) {
        const double to = std::min(8.0 * from, from + widest);
        for (const auto& [v, weight] : gauss_legendre(std::log(from), std::log(to), 1)) {
            nodes.push_back({size * std::exp(v), weight * std::exp(law.log_density(v))});
            nodes.front().weight -= nodes.back().weight;
        }
        from = to;
    }
    return nodes;
}

} // namespace quantail
