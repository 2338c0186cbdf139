#include "quantail/estimator/adaptation.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/estimator/cell.hpp"
#include "quantail/support/numerics.hpp"

namespace quantail {
namespace {

// The original law bounds every weight by 1 / share. The wide one looks in every direction.
constexpr double original_share = 0.05;
constexpr double wide_share = 0.10;

constexpr std::size_t most_bands = 4;
constexpr std::size_t most_stages = 20;
constexpr std::size_t smallest_stage = 160;
constexpr double widest_search = 4.0;

/// A quantile of the law, from a weighted sample.
double weighted_quantile(const Sample& sample, double level) {
    std::vector<Cell> cells;
    cells.reserve(sample.size());
    for (std::size_t i = 0; i < sample.size(); ++i) {
        cells.push_back(Cell::of(sample.losses()[i], sample.weights()[i], 0));
    }
    const double mass = (1.0 - level) * static_cast<double>(sample.size());
    return std::max(WeightedValues(cells, &Cell::mean).quantile(mass),
                    std::ranges::min(sample.losses()));
}

double top_tenth(const Sample& sample) {
    std::vector<double> losses = sample.losses();
    const auto place = losses.end() - std::ssize(losses) / 10 - 1;
    std::ranges::nth_element(losses, place);
    return *place;
}

struct Beyond {
    std::size_t count = 0;
    double probability = 0.0;
};

Beyond beyond(const Sample& sample, double threshold) {
    Beyond found;
    for (std::size_t i = 0; i < sample.size(); ++i) {
        if (sample.losses()[i] > threshold) {
            ++found.count;
            found.probability += sample.weights()[i] / static_cast<double>(sample.size());
        }
    }
    return found;
}

/// For a loss that is flat wherever the sample went: spends half the points much further out.
Proposal with_search(Proposal proposal, double spread) {
    for (Component& component : proposal.components) {
        component.share /= 2.0;
    }
    Shift search;
    search.spread_across = spread;
    proposal.components.push_back({search, 0.5});
    return proposal;
}

} // namespace

Adaptation::Adaptation(const Kernels& kernels, std::vector<double> levels, std::size_t dimension)
    : dimension_(dimension) {
    std::ranges::sort(levels);
    const double range = (1.0 - levels.front()) / (1.0 - levels.back());
    const double band_ratio = std::max(4.0, std::pow(range, 1.0 / most_bands) * 1.001);
    for (const double level : levels) {
        if (bands_.empty() || 1.0 - bands_.back().lowest_level > band_ratio * (1.0 - level)) {
            bands_.push_back({level, level, {}, {}});
        }
        bands_.back().highest_level = level;
    }
    // Its typical squared radius exceeds the original law's by that of the rarest tail.
    double depth = 0.0;
    kernels.inverse_normal_cdf(&levels.back(), &depth, 1);
    wide_.spread_across = std::sqrt(1.0 + square(depth) / static_cast<double>(dimension));
}

Proposal Adaptation::mixture(std::span<const Band> bands) const {
    Proposal proposal{{{Shift{}, original_share}, {wide_, wide_share}}};
    const double share =
        (1.0 - original_share - wide_share) / static_cast<double>(2 * bands.size());
    for (const Band& band : bands) {
        proposal.components.push_back({band.var_shift.shift(), share});
        proposal.components.push_back({band.cvar_shift.shift(), share});
    }
    return proposal;
}

bool Adaptation::climb(Sampler& sampler, std::uint64_t budget) {
    const std::size_t stage_size =
        std::min({std::max<std::size_t>(2048, 40 * dimension_), Sample::capacity(dimension_),
                  static_cast<std::size_t>(budget / 16)});
    if (stage_size < smallest_stage || bands_.back().highest_level < 0.5) {
        return false;
    }
    const std::size_t stages = std::min<std::uint64_t>(most_stages, budget * 2 / 5 / stage_size);
    auto band = bands_.begin();
    double search_spread = 1.0;
    double rarest = 1.0;
    int stalls = 0;
    for (std::size_t stage = 0; stage < stages && band != bands_.end() && stalls < 2; ++stage) {
        const bool searching = search_spread > 1.0;
        const Proposal proposal = mixture({band, 1});
        Sample sample(dimension_, stage_size);
        sampler.run(sampler.plan(stage_size),
                    searching ? with_search(proposal, search_spread) : proposal,
                    [&](const Batch& batch) { sample.record(batch); });

        const double ceiling = top_tenth(sample);
        for (; band != bands_.end(); ++band) {
            const double goal = weighted_quantile(sample, band->highest_level);
            const double threshold = std::min(goal, ceiling);
            const Beyond tail = beyond(sample, threshold);
            const bool is_flat = tail.count < ShiftLearner::fewest_hits;
            if (is_flat && search_spread < widest_search) {
                search_spread += 1.0;
                break;
            }
            const bool reached = goal <= ceiling || is_flat;
            if (reached) {
                const double var = weighted_quantile(sample, band->lowest_level);
                band->var_shift.jump(sample, Integrand::at_or_above, std::min(var, threshold));
            } else {
                band->var_shift.jump(sample, Integrand::above, threshold);
            }
            band->cvar_shift.jump(sample, Integrand::excess, threshold);
            for (auto later = band + 1; later != bands_.end(); ++later) {
                later->var_shift = band->var_shift;
                later->cvar_shift = band->cvar_shift;
            }
            // A fit to a search's uneven weights is rough, so an ordinary stage follows it.
            if (searching && !is_flat) {
                search_spread = 1.0;
                break;
            }
            if (!reached) {
                stalls += tail.probability > 0.7 * rarest ? 1 : 0;
                rarest = std::min(rarest, tail.probability);
                break;
            }
        }
    }
    return true;
}

std::size_t Adaptation::points_wanted(std::size_t round_size) const {
    // The noise in a shift costs about dimension / points of the variance.
    const bool is_settled = points_seen_ >= std::max<std::size_t>(8192, 150 * dimension_);
    return is_settled ? 0 : std::min(round_size, Sample::capacity(dimension_));
}

void Adaptation::refine(const Sample& sample, const std::function<double(double)>& var_at) {
    points_seen_ += sample.size();
    for (Band& band : bands_) {
        band.var_shift.descend(sample, Integrand::at_or_above, var_at(band.lowest_level));
        band.cvar_shift.descend(sample, Integrand::excess, var_at(band.highest_level));
    }
}

const Adaptation::Band& Adaptation::band_of(double level) const {
    return *std::ranges::find_if(bands_,
                                 [level](const Band& band) { return level <= band.highest_level; });
}

} // namespace quantail
