// Exact paths of every asset, on the dates that the payoffs asked for.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "quantail/market/shock_factor.hpp"

namespace quantail {

/// A batch of scenarios, as a payoff sees it. Each array has `size` elements.
class Paths {
public:
    static constexpr std::size_t spare_rows = 2;

    Paths(const Kernels& simd, Matrix& storage, const std::vector<std::size_t>& rows)
        : kernels(simd), size(storage.columns()), storage_(storage), rows_(rows),
          height_((storage.rows() - spare_rows) / 2) {}

    [[nodiscard]] const double* log_return(std::size_t observation) const {
        return storage_.row(rows_[observation]);
    }
    [[nodiscard]] const double* price(std::size_t observation) const {
        return storage_.row(height_ + rows_[observation]);
    }
    /// Working space, which the next payoff overwrites.
    [[nodiscard]] double* spare(std::size_t index) const {
        return storage_.row(2 * height_ + index);
    }

    const Kernels& kernels;
    const std::size_t size;

private:
    Matrix& storage_;
    const std::vector<std::size_t>& rows_;
    std::size_t height_;
};

class Simulator {
public:
    explicit Simulator(const Market& market);

    [[nodiscard]] std::size_t dimension() const { return sources().size(); }
    /// For each normal, the first observation that it moves.
    [[nodiscard]] const std::vector<Observation>& sources() const { return factor_.sources(); }
    /// The id of each simulated asset's last observation.
    [[nodiscard]] const std::vector<std::size_t>& last_observations() const {
        return last_observations_;
    }
    /// The law of each source.
    [[nodiscard]] const Laws& laws() const { return laws_; }
    [[nodiscard]] std::size_t observations() const { return steps_.size(); }

    Paths simulate(const Kernels& kernels, const Matrix& normals, Matrix& storage) const;

private:
    struct Step {
        Line shock;
        double slope;
        std::optional<std::size_t> previous_row;
        double spot;
    };

    ShockFactor factor_;
    std::vector<Step> steps_;
    std::vector<std::size_t> rows_; // by observation id
    std::vector<std::size_t> last_observations_;
    Laws laws_;
};

} // namespace quantail
