#include "quantail/nested/multilevel.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "quantail/nested/tuning.hpp"

namespace quantail {
namespace {

using NestedLevels = std::span<const NestedLevel* const>;

/// A value for each node of a grid, and one more for the excess beyond its last node.
using GridValues = std::array<double, LossGrid::nodes + 1>;

/// Returns the factors with which level k's fine term and its difference enter an estimate.
std::pair<double, double> level_factors(std::size_t k, std::size_t base, std::size_t count) {
    return {k == base ? 1.0 : 0.0, (k > base ? 1.0 : 0.0) + (k + 1 == count ? 1.0 : 0.0)};
}

ByReplicate level_term(std::span<const LevelInfluences> levels, std::size_t k, std::size_t base) {
    const auto [fine, difference] = level_factors(k, base, levels.size());
    ByReplicate term{};
    add_multiple(term, fine, levels[k].fine);
    add_multiple(term, difference, levels[k].difference);
    return term;
}

/// Returns each level's estimates of the mean of `function`, multiplied by `scale`.
std::vector<LevelInfluences> level_means(NestedLevels levels, std::size_t grid,
                                         const GridValues& function, double scale) {
    std::vector<LevelInfluences> means(levels.size());
    for (std::size_t k = 0; k < levels.size(); ++k) {
        const auto mean = [&](std::size_t row) {
            return scale * dot(function, {levels[k]->sums().at(grid).row(row), function.size()}) /
                   levels[k]->replicate_size();
        };
        for (std::size_t r = 0; r < replicates; ++r) {
            means[k].fine[r] = mean(r);
            means[k].difference[r] = means[k].fine[r] - mean(replicates + r);
        }
    }
    return means;
}

/// Returns the extrapolated probability of each node. Some of them may be negative.
GridValues extrapolated_distribution(NestedLevels levels, std::size_t grid, std::size_t base) {
    GridValues masses{};
    for (std::size_t k = base; k < levels.size(); ++k) {
        const auto [fine, difference] = level_factors(k, base, levels.size());
        const Matrix& sums = levels[k]->sums().at(grid);
        const double size = levels[k]->replicate_size() * replicates;
        for (std::size_t r = 0; r < replicates; ++r) {
            add_multiple(masses, (fine + difference) / size, {sums.row(r), masses.size()});
            add_multiple(masses, -difference / size, {sums.row(replicates + r), masses.size()});
        }
    }
    return masses;
}

/// Returns the node x that minimises x + E[(L - x)+] / tail, which is VaR (Rockafellar and Uryasev,
/// 2000), and the mean excess there. Unlike a quantile, this is defined for negative masses too.
std::pair<double, double> minimising_node(const GridValues& masses, double tail) {
    std::pair best(infinity, infinity);
    double above = 0.0;
    double excess = masses.back();
    for (std::size_t node = LossGrid::nodes; node-- > 0;) {
        const auto place = static_cast<double>(node);
        if (place + excess / tail <= best.first + best.second) {
            best = {place, excess / tail};
        }
        above += masses[node];
        excess += above;
    }
    return best;
}

/// Returns the indicator of a loss above `place`, smoothed by the kernel.
GridValues smoothed_indicator(double place, double bandwidth) {
    GridValues indicator{};
    for (std::size_t node = 0; node < LossGrid::nodes; ++node) {
        indicator[node] = fourth_order_step((static_cast<double>(node) - place) / bandwidth);
    }
    return indicator;
}

struct GridQuantile {
    double place;
    double density;
};

/// Finds where the smoothed tail probability falls through `tail`, as close to `near` as possible.
std::optional<GridQuantile> smoothed_grid_quantile(const GridValues& masses, double tail,
                                                   double near, double bandwidth) {
    if (bandwidth < tuning::fewest_nodes_in_a_bandwidth) {
        return std::nullopt;
    }
    const auto gap_at = [&](double place) {
        return dot(smoothed_indicator(place, bandwidth), masses) - tail;
    };
    constexpr int half = tuning::nested_search_steps / 2;
    const double step = 2.0 * bandwidth / half;
    for (int distance = 0; distance <= half; ++distance) {
        for (const int k : {-distance, distance}) {
            const double place = near + k * step;
            const double gap = gap_at(place);
            const double next_gap = gap_at(place + step);
            if (k < half && gap > 0.0 && next_gap <= 0.0) {
                const double density = (gap - next_gap) / step;
                return GridQuantile{place + gap / density, density};
            }
        }
    }
    return std::nullopt;
}

} // namespace

std::vector<double> MultilevelFigure::variances(std::size_t base) const {
    std::vector<double> found(levels.size());
    for (std::size_t k = 0; k < levels.size(); ++k) {
        found[k] = square(replicate_error(level_term(levels, k, base)));
    }
    return found;
}

double MultilevelFigure::bias_fall() const {
    const ByReplicate& coarser = levels[levels.size() - 2].difference;
    const ByReplicate& finest = levels.back().difference;
    const double coarse = replicate_mean(coarser);
    const double fine = replicate_mean(finest);
    constexpr double clearly = tuning::deviations_for_a_slow_fall;
    const bool is_slow =
        std::abs(fine) > clearly * replicate_error(finest) &&
        std::abs(coarse) + clearly * replicate_error(coarser) < 2.0 * std::abs(fine);
    return is_slow ? std::max(coarse / fine, tuning::least_bias_fall) : tuning::usual_bias_fall;
}

/// The bias is at least a term of the second order in the finest difference. The differences miss
/// that term while the inner noise is as large as the tail.
std::pair<double, double> MultilevelFigure::bias() const {
    const ByReplicate& coarser = levels[levels.size() - 2].difference;
    const ByReplicate& finest = levels.back().difference;
    const double scale = 1.0 / (bias_fall() - 1.0);
    const double measured = std::abs(2.0 * replicate_mean(finest) - replicate_mean(coarser));
    return {std::max(scale * measured, square(finest_difference) / mean_excess),
            scale * std::hypot(2.0 * replicate_error(finest), replicate_error(coarser))};
}

Estimate MultilevelFigure::estimate(std::size_t base, double critical) const {
    if (std::isnan(value)) {
        return Estimate::unknown();
    }
    const std::vector<double> parts = variances(base);
    const double error = std::sqrt(std::reduce(parts.begin(), parts.end()));
    const double biases = bias().first + smoothing_bias;
    const double half = critical * error + biases;
    return {value, std::hypot(error, biases), value - half, value + half};
}

std::array<MultilevelFigure, 2> multilevel_figures(NestedLevels levels, std::size_t grid,
                                                   double tail, std::size_t base) {
    if (base + 1 >= levels.size()) {
        throw InputError("a multilevel estimate needs a level above its base.");
    }
    // Losses are measured in nodes until the figures are put together.
    const GridValues masses = extrapolated_distribution(levels, grid, base);
    const auto [near, rough_excess] = minimising_node(masses, tail);
    const double bandwidth = std::min(
        {std::max(tuning::nested_bandwidth * rough_excess, tuning::fewest_nodes_in_a_bandwidth),
         near / 4.0, (LossGrid::nodes - near) / 4.0});
    const std::optional<GridQuantile> quantile =
        smoothed_grid_quantile(masses, tail, near, bandwidth);
    MultilevelFigure var;
    if (!quantile) {
        var.levels.resize(levels.size());
        return {var, var};
    }
    const auto [place, density] = *quantile;
    const double wider =
        smoothed_grid_quantile(masses, tail, near, 2.0 * bandwidth).value_or(*quantile).place;
    GridValues excesses{};
    for (std::size_t node = 0; node < LossGrid::nodes; ++node) {
        excesses[node] = std::max(static_cast<double>(node) - place, 0.0);
    }
    excesses.back() = 1.0;
    const double excess = dot(excesses, masses) / tail;

    const auto [low, step] = levels.front()->grids().at(grid);
    MultilevelFigure cvar;
    cvar.value = low + step * (place + excess);
    cvar.levels = level_means(levels, grid, excesses, step / tail);
    cvar.smoothing_bias = step * density / tail / 8.0; // from sharing each loss between two nodes
    var.value = low + step * place;
    var.levels = level_means(levels, grid, smoothed_indicator(place, bandwidth), step / density);
    var.smoothing_bias = step * std::abs(wider - place) / tuning::doubling_per_smoothing_bias;
    var.mean_excess = cvar.mean_excess = step * std::max(excess, 1.0);
    var.finest_difference = cvar.finest_difference =
        std::abs(replicate_mean(cvar.levels.back().difference));
    return {var, cvar};
}

} // namespace quantail
