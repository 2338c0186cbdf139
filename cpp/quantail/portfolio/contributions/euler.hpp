// Euler allocations at one level. A part's VaR is its mean loss given that the book loses its VaR.
// Its CVaR is its mean over the tail.
#pragma once

#include <array>
#include <functional>

#include "quantail/estimation/figures.hpp"
#include "quantail/estimation/tail_curve.hpp"
#include "quantail/sampling/design.hpp"

namespace quantail {

struct Contribution {
    double var;
    double var_error;
    double cvar;
    double cvar_error;
};

/// The mean at VaR comes from a quadratic regression on the book's loss, near VaR. Since the parts
/// sum to that loss, their fitted values sum to VaR. At an atom, the ties alone count. What a term
/// in the fourth power would change measures the regression's bias, which joins the error.
class Euler {
public:
    /// A scenario's weight in the tail, and in the regression times 1, u, u^2 and u^4.
    static constexpr std::size_t weightings = 5;
    using Sums = std::array<double, weightings>;

    Euler(const TailFigures& figures, const TailCurve& curve, double level);

    [[nodiscard]] double var() const { return var_.value; }
    [[nodiscard]] bool counts(double loss) const { return loss >= var_.value - bandwidth_; }

    /// Returns the scenario's weightings. Threads may add to different replicates at once.
    Sums add(std::size_t replicate, double loss, double weight);
    void count(std::size_t replicate, std::size_t scenarios) {
        totals_[replicate].scenarios += static_cast<double>(scenarios);
    }

    /// From a part's weighted sums in each replicate. The errors are the jackknife's.
    [[nodiscard]] Contribution allocate(const std::function<Sums(std::size_t)>& sums) const;

    /// The share of the scenarios at VaR that lies in the tail.
    [[nodiscard]] double share_of_ties() const;

private:
    struct Totals {
        double scenarios = 0.0;
        double tail = 0.0;
        double ties = 0.0;
        std::array<double, 9> moments{}; // of u
    };
    struct Fit {
        double var;
        double slope;
        double cvar;
        double bias; // of `var`
    };

    /// Leaves one replicate out, unless `without` is past the last.
    [[nodiscard]] Totals totals(std::size_t without) const;
    [[nodiscard]] Fit fit(const Totals& totals, const Sums& sums) const;

    Estimate var_;
    double tail_;
    double bandwidth_;
    std::array<Totals, replicates> totals_{};
    mutable std::vector<Totals> left_out_; // for each value of `without`, once they are needed
};

} // namespace quantail
