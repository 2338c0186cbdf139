#include "quantail/credit/allocation.hpp"

#include <algorithm>

#include "quantail/credit/range_sums.hpp"

namespace quantail {
namespace {

// Later rounds are left out past this many numbers, which bounds the time and the memory.
constexpr std::size_t most_numbers = 1U << 24;
// VaR's window holds this many times n^(2/3) of the n scenarios in the tail, unless that makes it
// wider than this share of the mean excess.
constexpr double window_factor = 3.0;
constexpr double widest_window = 0.15;
constexpr double relative_slack = 1e-10;

/// Writes, for each giant, the weight of each point's other coordinates: the inverse of the
/// proposal's ratio, integrated over that giant's normal. The integral is a sum on a grid through
/// the point itself, which makes the weight unbiased at any spacing.
void put_marginal_weights(const LoanLoss& loans, const Round& round, const Batch& batch,
                          Matrix& record) {
    constexpr double lowest = -7.5;
    constexpr double spacing = 0.75;
    constexpr int nodes = 16;
    const std::size_t leading = loans.traits().leading;
    const std::size_t count = batch.losses.size();
    const std::size_t giants = loans.terms().giants.size();
    std::vector<double> ratios(count);
    Matrix work;
    Matrix scratch;
    for (std::size_t k = 0; k < giants; ++k) {
        double* weights = record.row(batch.points.rows() + k);
        if (!round.chosen_weights.empty() || round.proposal->is_original()) {
            std::ranges::copy(batch.weights, weights);
            continue;
        }
        const double* drawn = batch.points.row(leading - giants + k);
        double* moved = record.row(leading - giants + k);
        std::fill_n(weights, count, 0.0);
        for (int node = 0; node < nodes; ++node) {
            for (std::size_t j = 0; j < count; ++j) {
                moved[j] = drawn[j] + spacing * (node - std::floor((drawn[j] - lowest) / spacing));
            }
            round.proposal->ratios({loans.kernels(), record, leading, 0, count}, ratios.data(),
                                   work, scratch);
            for (std::size_t j = 0; j < count; ++j) {
                weights[j] += spacing * normal_density(moved[j]) * ratios[j];
            }
        }
        for (std::size_t j = 0; j < count; ++j) {
            const bool is_on_grid = drawn[j] >= lowest && drawn[j] < lowest + nodes * spacing;
            weights[j] = is_on_grid && weights[j] > 0.0 ? 1.0 / weights[j] : 0.0;
            moved[j] = drawn[j];
        }
    }
}

/// A run's scenarios, drawn again.
struct Redrawn {
    Redrawn(const LoanLoss& loans, Estimation& estimation) {
        estimation.averaging().replay([&](const Round& round) {
            if (records.size() <= most_numbers) {
                add(loans, estimation.sampler(), round);
            }
        });
    }

    void add(const LoanLoss& loans, Sampler& sampler, const Round& round) {
        const std::size_t width = loans.traits().dimension + loans.terms().giants.size();
        const std::size_t first = scenarios.size();
        scenarios.resize(first + round.size);
        records.resize(scenarios.size() * width);
        sampler.parallel(round.blocks(), [&](std::size_t block, std::size_t worker) {
            Matrix record;
            sampler.run_block(round, block, worker, [&](const Batch& batch) {
                record.reshape(width, batch.losses.size());
                for (std::size_t i = 0; i < batch.points.rows(); ++i) {
                    std::copy_n(batch.points.row(i), batch.losses.size(), record.row(i));
                }
                put_marginal_weights(loans, round, batch, record);
                record.copy_by_column(&records[(first + batch.first) * width]);
                for (std::size_t j = 0, k = first + batch.first; j < batch.losses.size();
                     ++j, ++k) {
                    scenarios[k] = {batch.losses[j], batch.weights[j], k * width};
                }
            });
        });
        for (const Segment& segment : round.segments) {
            for (std::size_t k = segment.begin; k < segment.end; ++k) {
                by_replicate[segment.replicate].push_back(scenarios[first + k]);
            }
        }
    }

    std::vector<LoanScenario> scenarios;
    std::vector<double> records;
    std::array<std::vector<LoanScenario>, replicates> by_replicate;
};

Ranges ranges_at(const TailFigures& figures, std::span<const LoanScenario> scenarios) {
    const double var = figures.var.value;
    std::vector<double> distances;
    double in_tail = 0.0;
    for (const LoanScenario& scenario : scenarios) {
        distances.push_back(std::abs(scenario.loss - var));
        in_tail += scenario.loss >= var ? 1.0 : 0.0;
    }
    const auto wanted = static_cast<std::size_t>(window_factor * std::cbrt(square(in_tail)));
    const auto edge =
        distances.begin() + static_cast<std::ptrdiff_t>(std::min(wanted, distances.size() - 1));
    std::ranges::nth_element(distances, edge);
    const double slack = relative_slack * var + 1e-300;
    const double half = std::min(*edge, widest_window * figures.mean_excess) + slack;
    return {var - half, var + slack, var + half};
}

/// Sums over the replicates of a part's term x, of its square, and of its product with a total y.
struct ReplicateSums {
    void add(double x, double y) {
        sum += x;
        squares += x * x;
        products += x * y;
    }
    /// The standard error of the sum of x - slope y.
    [[nodiscard]] double error(double slope, const ReplicateSums& of_y) const {
        const double all = squares - 2.0 * slope * products + square(slope) * of_y.squares;
        const double centred = all - square(sum - slope * of_y.sum) / replicates;
        return std::sqrt(std::max(centred, 0.0) * replicates / (replicates - 1.0));
    }

    double sum = 0.0;
    double squares = 0.0;
    double products = 0.0;
};

/// One partition at one level. Amounts are in units of CVaR, so that their squares are safe.
class Allocation {
public:
    Allocation(const Partition& parts, const TailFigures& figures)
        : parts_(&parts), var_(figures.var),
          unit_(figures.cvar.value > 0.0 ? figures.cvar.value : 1.0),
          tails_(parts.empty() ? 0 : std::ranges::max(parts) + 1), windows_(tails_.size()) {}

    void add(const RangeSums::Level& replicate) {
        std::vector<RangeSums::Pair> sums(tails_.size());
        double window = 0.0;
        double tail = 0.0;
        for (std::size_t loan = 0; loan < parts_->size(); ++loan) {
            sums[(*parts_)[loan]].tail += replicate.loans[loan].tail / unit_;
            sums[(*parts_)[loan]].window += replicate.loans[loan].window / unit_;
            tail += replicate.loans[loan].tail;
            window += replicate.loans[loan].window / unit_;
        }
        // The tail's mass as these terms imply it. With that, the parts sum to the run's CVaR.
        const double mass = var_.value > 0.0 ? (tail - replicate.excess) / var_.value : 0.0;
        for (std::size_t k = 0; k < sums.size(); ++k) {
            tails_[k].add(sums[k].tail, mass);
            windows_[k].add(sums[k].window, window);
        }
        mass_.add(mass, 0.0);
        window_.add(window, 0.0);
    }

    /// What the losses above VaR leave of the tail's `mass` is filled at VaR.
    [[nodiscard]] Matrix finish(double mass) const {
        Matrix figures;
        figures.reshape(4, tails_.size());
        for (std::size_t k = 0; k < tails_.size(); ++k) {
            const double total = window_.sum > 0.0 ? window_.sum : infinity;
            const double share = windows_[k].sum / total;
            const double at_var = share * var_.value / unit_;
            figures.row(0)[k] = share * var_.value;
            figures.row(1)[k] = std::hypot(var_.value * windows_[k].error(share, window_) / total,
                                           share * var_.standard_error);
            figures.row(2)[k] = unit_ * (tails_[k].sum + at_var * (mass - mass_.sum)) / mass;
            figures.row(3)[k] = std::hypot(unit_ * tails_[k].error(at_var, mass_) / mass,
                                           figures.row(1)[k] * (1.0 - mass_.sum / mass));
        }
        return figures;
    }

private:
    const Partition* parts_;
    Estimate var_;
    double unit_;
    std::vector<ReplicateSums> tails_;
    std::vector<ReplicateSums> windows_;
    ReplicateSums mass_;
    ReplicateSums window_;
};

} // namespace

std::vector<std::vector<Matrix>> allocate(const LoanLoss& loans, Estimation& estimation,
                                          std::span<const Partition> partitions) {
    const std::vector<double>& levels = estimation.settings().levels;
    const Redrawn drawn(loans, estimation);
    std::vector<Ranges> ranges;
    std::vector<std::vector<Allocation>> allocations(partitions.size());
    for (std::size_t i = 0; i < levels.size(); ++i) {
        ranges.push_back(ranges_at(estimation.averaging().figures(i), drawn.scenarios));
        for (std::size_t p = 0; p < partitions.size(); ++p) {
            if (partitions[p].size() != loans.terms().exposures.size()) {
                throw InputError("each loan needs a part.");
            }
            allocations[p].emplace_back(partitions[p], estimation.averaging().figures(i));
        }
    }
    Sampler& sampler = estimation.sampler();
    const RangeSums sums(loans, ranges);
    // A few replicates at a time, added in order, so that the threads change no bit.
    const std::size_t wave = std::min<std::size_t>(sampler.threads(), 8);
    for (std::size_t first = 0; first < replicates; first += wave) {
        std::vector<std::vector<RangeSums::Level>> found(std::min(wave, replicates - first));
        sampler.parallel(found.size(), [&](std::size_t k, std::size_t worker) {
            found[k] =
                sums.over(drawn.by_replicate[first + k], drawn.records, sampler.workspace(worker));
        });
        for (const auto& replicate : found) {
            for (std::vector<Allocation>& by_level : allocations) {
                for (std::size_t i = 0; i < levels.size(); ++i) {
                    by_level[i].add(replicate[i]);
                }
            }
        }
    }
    std::vector<std::vector<Matrix>> figures(partitions.size());
    for (std::size_t p = 0; p < partitions.size(); ++p) {
        for (std::size_t i = 0; i < levels.size(); ++i) {
            figures[p].push_back(allocations[p][i].finish(
                (1.0 - levels[i]) * static_cast<double>(drawn.scenarios.size())));
        }
    }
    return figures;
}

} // namespace quantail
