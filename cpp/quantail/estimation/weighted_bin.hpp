// Weighted losses, alone or merged with their neighbours.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

namespace quantail {

/// Scenarios of one replicate. A bin knows the range of its losses, so whatever merging blurs
/// can be added to the intervals. One scenario, or any number of equal ones, is exact.
struct WeightedBin {
    double low;
    double high;
    double mean;
    double psi; // the mean of Psi
    double weight;
    double squared_weight;
    std::uint32_t replicate;

    static auto fields(auto& self) {
        return std::tie(self.low, self.high, self.mean, self.psi, self.weight, self.squared_weight,
                        self.replicate);
    }

    static WeightedBin of(double loss, double psi, double weight, std::uint32_t replicate) {
        return {loss, loss, loss, psi, weight, weight * weight, replicate};
    }

    void absorb(const WeightedBin& other) {
        low = std::min(low, other.low);
        high = std::max(high, other.high);
        weight += other.weight;
        squared_weight += other.squared_weight;
        psi += (other.psi - psi) * (other.weight / weight);
        mean = std::clamp(mean + (other.mean - mean) * (other.weight / weight), low, high);
    }
};

/// Quantiles of weighted values. Each query sorts only as much as it needs.
class WeightedValues {
public:
    /// Places each bin at one of its `low`, `mean` and `high`.
    WeightedValues(std::span<const WeightedBin> bins, double WeightedBin::* place);

    /// The lowest value with at most `mass` strictly above it. It is +infinity for a negative
    /// mass, and -infinity if all the values together weigh no more than `mass`.
    double quantile(double mass);

private:
    struct Entry {
        double value;
        double weight;
    };
    std::vector<Entry> entries_;
    /// For each entry about which a range has been partitioned, that range's weight down to it.
    std::vector<double> partial_weights_;
};

} // namespace quantail
