// The assets of a book, and the dates on which its payoffs look at them.
#pragma once

#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "quantail/market/model.hpp"

namespace quantail {

/// One asset on one date, with the asset's previous date (0 for its first).
struct Observation {
    std::size_t id;
    std::size_t asset;
    double start;
    double time;
};

class Market {
public:
    /// `correlation` is that of the Brownian motions, row by row; empty if they are independent.
    Market(double horizon, double rate, const std::vector<Terms>& assets,
           std::vector<double> correlation);

    [[nodiscard]] double horizon() const { return horizon_; }
    [[nodiscard]] std::size_t assets() const { return models_.size(); }
    [[nodiscard]] const Model& model(std::size_t asset) const;

    /// What one unit of cash at time `from` is worth at time `to`.
    [[nodiscard]] double carry(double from, double to) const {
        return std::exp(rate_ * (to - from));
    }

    /// The years from the horizon to a later `time`, or else 0.
    [[nodiscard]] double beyond_horizon(double time) const;

    [[nodiscard]] double correlation(std::size_t a, std::size_t b) const;

    /// The correlation of the noise that each asset gathers from its `start` to its `time`.
    [[nodiscard]] double shock_correlation(const Observation& a, const Observation& b) const;

    /// Asks for an asset to be simulated on a date, or at the horizon if that is sooner.
    /// Returns the observation's id.
    std::size_t observe(std::size_t asset, double time);

    /// All that were asked for, by asset and then by date.
    [[nodiscard]] std::vector<Observation> observations() const;

private:
    double horizon_;
    double rate_;
    std::vector<std::unique_ptr<Model>> models_;
    std::vector<double> correlation_;
    std::set<double> dates_;
    std::map<std::pair<std::size_t, double>, std::size_t> ids_;
};

} // namespace quantail
