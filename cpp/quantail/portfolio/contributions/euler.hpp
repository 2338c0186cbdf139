// Euler allocations at one level. A part's VaR is its mean loss given that the book loses its VaR.
// Its CVaR is its mean over the tail.
#pragma once

#include <array>
#include <functional>

#include "quantail/estimation/averaging.hpp"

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
///
/// The proposal was fitted to the book's loss. Where it is thin, the legs of a hedge can be far
/// larger than their sum, and a run that draws nothing there has replicates that agree on a wrong
/// mean. So the error of CVaR also allows for one scenario that was not drawn, as the book's own
/// error does (see sampling/unseen.hpp). The heaviest scenarios that were drawn give its size.
class Euler {
public:
    /// A scenario's weight in the tail, and in the regression times 1, u, u^2 and u^4.
    static constexpr std::size_t weightings = 5;
    using Sums = std::array<double, weightings>;

    /// A part's loss in the heaviest tail scenario of each replicate.
    using Heaviest = std::array<double, replicates>;

    /// `index` is the place of `level` among the run's levels.
    Euler(const Averaging& averaging, std::size_t index, double level);

    [[nodiscard]] double var() const { return var_.value; }
    [[nodiscard]] bool counts(double loss) const { return loss >= var_.value - bandwidth_; }

    /// Returns whether a scenario, which is about to be added, is in the tail and has the largest
    /// weight of its replicate so far.
    [[nodiscard]] bool is_heaviest(std::size_t replicate, double loss, double weight) const {
        return loss > var_.value && weight > heaviest_weights_[replicate];
    }
    /// Returns the scenario's weightings. Threads may add to different replicates at once.
    Sums add(std::size_t replicate, double loss, double weight);
    void count(std::size_t replicate, std::size_t scenarios) {
        totals_[replicate].scenarios += static_cast<double>(scenarios);
    }

    /// `sums` gives a part's weighted sums in each replicate. The errors come from the jackknife.
    [[nodiscard]] Contribution allocate(const std::function<Sums(std::size_t)>& sums,
                                        const Heaviest& heaviest) const;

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
    /// Returns how far one more heavy scenario could move a part's CVaR.
    [[nodiscard]] double unseen_term(const Heaviest& heaviest, double at_var) const;

    Estimate var_;
    double tail_;
    UnseenShare unseen_; // of the tail's probability
    std::array<double, replicates> heaviest_weights_{};
    double bandwidth_;
    std::array<Totals, replicates> totals_{};
    mutable std::vector<Totals> left_out_; // for each value of `without`, once they are needed
};

} // namespace quantail
