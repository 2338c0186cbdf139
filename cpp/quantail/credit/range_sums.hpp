// Each loan's weighted mean loss in the tail and in VaR's window, summed over some scenarios.
#pragma once

#include <span>
#include <vector>

#include "quantail/credit/loan_loss.hpp"

namespace quantail {

struct LoanScenario {
    double loss;
    double weight;
    /// Where its coordinates start. For each giant, the weight of all the others follows them.
    std::size_t record;
};

/// The tail lies above `var`. The window is from `low` to `high`.
struct Ranges {
    [[nodiscard]] double in_tail(double loss) const { return loss > var ? 1.0 : 0.0; }
    [[nodiscard]] double in_window(double loss) const {
        return loss > low && loss <= high ? 1.0 : 0.0;
    }
    /// How much more a loss must be to pass the next edge.
    [[nodiscard]] double gap(double loss) const {
        return (loss <= low ? low : loss <= var ? var : loss <= high ? high : infinity) - loss;
    }

    double low;
    double var;
    double high;
};

/// Most obligors are too small to carry a scenario over an edge, so they count with their chance
/// and their mean loss wherever the scenario lies. Only the others are looked at one by one.
class RangeSums {
public:
    struct Pair {
        double tail = 0.0;
        double window = 0.0;
    };
    struct Level {
        std::vector<Pair> loans;
        double excess = 0.0; // of the scenarios' own losses over VaR
    };

    RangeSums(const LoanLoss& loans, std::vector<Ranges> ranges);

    /// For each of the ranges. Threads may call it at once.
    [[nodiscard]] std::vector<Level> over(std::span<const LoanScenario> scenarios,
                                          std::span<const double> records,
                                          Workspace& workspace) const;

private:
    class Pass;

    const LoanLoss& loans_;
    std::vector<Ranges> ranges_;
    std::vector<double> most_;           // that each obligor in a bucket can lose, or else -1
    std::vector<std::uint32_t> by_size_; // those in buckets, the largest first
};

} // namespace quantail
