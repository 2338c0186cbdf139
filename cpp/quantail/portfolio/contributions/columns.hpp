#pragma once

#include "quantail/estimation/scenario_stream.hpp"
#include "quantail/portfolio/contributions/euler.hpp"

namespace quantail {

/// The Euler allocations of each figure but the first, at one level of a finished run. The table
/// holds whole rounds of that run.
inline std::vector<Contribution> allocate_figures(const Estimation& estimation, std::size_t level,
                                                  const ScenarioTable& table) {
    Euler euler(estimation.averaging(), level, estimation.settings().levels.at(level));
    std::vector<std::array<Euler::Sums, replicates>> sums(table.figures.rows() - 1);
    std::vector<Euler::Heaviest> heaviest(sums.size());
    for (std::size_t j = 0; j < table.weights.size(); ++j) {
        const std::size_t replicate = table.replicates.at(j) % replicates;
        euler.count(replicate, 1);
        if (const double loss = table.figures.row(0)[j]; euler.counts(loss)) {
            const bool is_heaviest = euler.is_heaviest(replicate, loss, table.weights[j]);
            const Euler::Sums weights = euler.add(replicate, loss, table.weights[j]);
            for (std::size_t k = 0; k < sums.size(); ++k) {
                add_multiple(sums[k][replicate], table.figures.row(k + 1)[j], weights);
                if (is_heaviest) {
                    heaviest[k][replicate] = table.figures.row(k + 1)[j];
                }
            }
        }
    }
    std::vector<Contribution> found(sums.size());
    for (std::size_t k = 0; k < sums.size(); ++k) {
        found[k] =
            euler.allocate([&](std::size_t replicate) { return sums[k][replicate]; }, heaviest[k]);
    }
    return found;
}

} // namespace quantail
