#pragma once

#include <memory>
#include <vector>

#include "quantail/base/laws/law.hpp"
#include "quantail/credit/variates.hpp"

namespace quantail {

/// A beta law, drawn as X / (X + Y) for two gammas. One that many loans share has a table of its
/// quantiles instead, which is ten times as fast, and keeps its mean to 1e-6.
class BetaLaw {
public:
    BetaLaw(double mean, double stdev);

    /// It does nothing for shapes that are too steep for a table.
    void tabulate(const Kernels& kernels);

    [[nodiscard]] double draw(Variates& variates) const {
        if (table_.empty()) {
            return by_gammas(variates);
        }
        const double place = variates.uniform() * cells;
        const auto cell = static_cast<int>(place);
        if (cell < end_cells || cell >= cells - end_cells) [[unlikely]] {
            return quantile(place / cells);
        }
        const double* nodes = &table_[static_cast<std::size_t>(cell)];
        return nodes[0] + (place - cell) * (nodes[1] - nodes[0]);
    }

private:
    static constexpr int cells = 1024;
    static constexpr int end_cells = 4; // on each side, where a line would not do

    [[nodiscard]] double by_gammas(Variates& variates) const;
    [[nodiscard]] double quantile(double chance) const;

    std::array<double, 2> shapes_{};
    std::array<double, 2> scales_{}; // 1 / sqrt(9 d), for the method of Marsaglia and Tsang
    const Kernels* kernels_ = nullptr;
    std::unique_ptr<Law> log_odds_;
    std::vector<double> table_;
};

} // namespace quantail
