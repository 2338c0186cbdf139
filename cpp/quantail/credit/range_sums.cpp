#include "quantail/credit/range_sums.hpp"

#include <algorithm>
#include <optional>

namespace quantail {

class RangeSums::Pass {
public:
    Pass(const RangeSums& sums, Workspace& workspace)
        : sums_(sums), loans_(sums.loans_), obligors_(loans_.obligors()), workspace_(workspace),
          levels_(sums.ranges_.size(), {std::vector<Pair>(loans_.terms().exposures.size())}),
          chances_(levels_.size(), std::vector<Pair>(obligors_.size())), lost_(obligors_.size()) {}

    void add(std::span<const LoanScenario> batch, std::span<const double> records) {
        workspace_.check_cancellation();
        points_.reshape(loans_.traits().dimension, batch.size());
        for (std::size_t j = 0; j < batch.size(); ++j) {
            for (std::size_t i = 0; i < points_.rows(); ++i) {
                points_.row(i)[j] = records[batch[j].record + i];
            }
        }
        const std::vector<std::vector<Default>> defaults = simulate();
        add_chances(batch);
        for (std::size_t j = 0; j < batch.size(); ++j) {
            correct(batch[j], j, defaults[j], records.subspan(batch[j].record + points_.rows()));
        }
    }

    std::vector<Level> finish() {
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            for (const Obligors::Bucket& bucket : obligors_.buckets()) {
                for (const std::uint32_t obligor : bucket.members) {
                    const Pair& chance =
                        chances_[i][bucket.radius.empty() ? bucket.members.front() : obligor];
                    for (auto [loan, end] = loans_.loans_of(obligor); loan < end; ++loan) {
                        count(i, loan, chance, loans_.mean(loan));
                    }
                }
            }
        }
        return std::move(levels_);
    }

private:
    struct Default {
        std::size_t obligor;
        double loss;
    };

    void count(std::size_t level, std::size_t loan, const Pair& factors, double amount) {
        levels_[level].loans[loan].tail += factors.tail * amount;
        levels_[level].loans[loan].window += factors.window * amount;
    }
    [[nodiscard]] Pair place(std::size_t level, double loss) const {
        return {sums_.ranges_[level].in_tail(loss), sums_.ranges_[level].in_window(loss)};
    }

    std::vector<std::vector<Default>> simulate() {
        std::vector<std::vector<Default>> defaults(points_.columns());
        loans_.simulate(points_, workspace_,
                        [&](std::size_t j, std::span<const std::uint32_t> found, Variates& stream) {
                            for (const std::uint32_t obligor : found) {
                                defaults[j].push_back({obligor, draw(obligor, stream)});
                            }
                        });
        return defaults;
    }

    /// An obligor's loss. Each of its loans' is left in `amounts_`.
    double draw(std::size_t obligor, Variates& stream) {
        amounts_.clear();
        double sum = 0.0;
        for (auto [loan, end] = loans_.loans_of(obligor); loan < end; ++loan) {
            sum += amounts_.emplace_back(loans_.draw(loan, stream));
        }
        return sum;
    }

    /// A bucket of equals keeps its sums under its first member.
    void add_chances(std::span<const LoanScenario> batch) {
        const Kernels& kernels = loans_.kernels();
        const std::size_t size = batch.size();
        Matrix rows;
        rows.reshape(2 * levels_.size() + 1, size);
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            for (std::size_t j = 0; j < size; ++j) {
                const Pair own = place(i, batch[j].loss);
                rows.row(2 * i)[j] = batch[j].weight * own.tail;
                rows.row(2 * i + 1)[j] = batch[j].weight * own.window;
                levels_[i].excess += rows.row(2 * i)[j] * (batch[j].loss - sums_.ranges_[i].var);
            }
        }
        double* chances = rows.row(2 * levels_.size());
        for (const Obligors::Bucket& bucket : obligors_.buckets()) {
            for (const std::uint32_t obligor :
                 bucket.radius.empty() ? bucket.members.first(1) : bucket.members) {
                obligors_.scores(kernels, obligor, obligors_.coefficients(obligor),
                                 workspace_.mapped, chances);
                kernels.normal_cdf(chances, chances, size);
                for (std::size_t i = 0; i < levels_.size(); ++i) {
                    chances_[i][obligor].tail += kernels.dot(chances, rows.row(2 * i), size);
                    chances_[i][obligor].window += kernels.dot(chances, rows.row(2 * i + 1), size);
                }
            }
        }
    }

    /// How far the others' loss is below the next edge of any range.
    [[nodiscard]] double gap(double loss) const {
        double least = infinity;
        for (const Ranges& ranges : sums_.ranges_) {
            least = std::min(least, ranges.gap(loss));
        }
        return least;
    }

    void correct(const LoanScenario& scenario, std::size_t j, std::span<const Default> defaults,
                 std::span<const double> giants_weights) {
        Variates stream = loans_.variates(points_, j, 1);
        for (const auto& [obligor, loss] : defaults) {
            lost_[obligor] = loss;
            if (gap(scenario.loss - loss) <= sums_.most_[obligor]) {
                look_at(obligor, j, {scenario.loss, scenario.loss, scenario.weight}, stream);
            }
        }
        const double reach = gap(scenario.loss);
        for (const std::uint32_t obligor : sums_.by_size_) {
            if (sums_.most_[obligor] <= reach) {
                break;
            }
            if (!lost_[obligor]) {
                look_at(obligor, j, {scenario.loss, scenario.loss, scenario.weight}, stream);
            }
        }
        const std::vector<std::uint32_t>& giants = loans_.terms().giants;
        for (std::size_t k = 0; k < giants.size(); ++k) {
            look_at(giants[k], j, {scenario.loss, -infinity, giants_weights[k]}, stream);
        }
        for (const Default& own : defaults) {
            lost_[own.obligor].reset();
        }
    }

    struct Term {
        double loss;       // of the scenario
        double counted_at; // so far
        double weight;
    };

    /// Moves an obligor's term to where its default would put the scenario. A fresh draw of its
    /// recoveries stands for their law.
    void look_at(std::size_t obligor, std::size_t j, const Term& term, Variates& stream) {
        const double with_default =
            term.loss - lost_[obligor].value_or(0.0) + draw(obligor, stream);
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            const Pair from = place(i, term.counted_at);
            const Pair to = place(i, with_default);
            if (from.tail == to.tail && from.window == to.window) {
                continue;
            }
            const double mass =
                term.weight * normal_cdf(obligors_.score(obligor, workspace_.mapped, j));
            for (std::size_t k = 0; k < amounts_.size(); ++k) {
                count(i, loans_.loans_of(obligor).first + k,
                      {to.tail - from.tail, to.window - from.window}, mass * amounts_[k]);
            }
        }
    }

    const RangeSums& sums_;
    const LoanLoss& loans_;
    const Obligors& obligors_;
    Workspace& workspace_;
    std::vector<Level> levels_;
    std::vector<std::vector<Pair>> chances_;  // weighted, by level and obligor
    std::vector<std::optional<double>> lost_; // by each obligor that defaults in one scenario
    std::vector<double> amounts_;
    Matrix points_;
};

RangeSums::RangeSums(const LoanLoss& loans, std::vector<Ranges> ranges)
    : loans_(loans), ranges_(std::move(ranges)), most_(loans.obligors().size(), -1.0) {
    for (const Obligors::Bucket& bucket : loans.obligors().buckets()) {
        for (const std::uint32_t obligor : bucket.members) {
            by_size_.push_back(obligor);
            most_[obligor] = 0.0;
            for (auto [loan, end] = loans.loans_of(obligor); loan < end; ++loan) {
                most_[obligor] += loans.most(loan);
            }
        }
    }
    std::ranges::stable_sort(by_size_, std::greater{},
                             [this](std::uint32_t k) { return most_[k]; });
}

std::vector<RangeSums::Level> RangeSums::over(std::span<const LoanScenario> scenarios,
                                              std::span<const double> records,
                                              Workspace& workspace) const {
    const double largest = !loans_.terms().giants.empty() ? infinity
                           : by_size_.empty()             ? 0.0
                                                          : most_[by_size_.front()];
    const double lowest = std::ranges::min(ranges_, {}, &Ranges::low).low - largest;
    std::vector<LoanScenario> kept;
    std::ranges::copy_if(scenarios, std::back_inserter(kept),
                         [&](const LoanScenario& scenario) { return scenario.loss > lowest; });
    Pass pass(*this, workspace);
    const std::size_t size = loans_.traits().batch_size;
    for (std::size_t first = 0; first < kept.size(); first += size) {
        pass.add(std::span(kept).subspan(first, std::min(size, kept.size() - first)), records);
    }
    return pass.finish();
}

} // namespace quantail
