// VaR and CVaR at one level, as a weighted quantile and a weighted tail mean.
#pragma once

#include <array>
#include <span>
#include <tuple>
#include <vector>

#include "quantail/estimation/figures.hpp"
#include "quantail/estimation/window.hpp"
#include "quantail/sampling/design.hpp"
#include "quantail/sampling/unseen.hpp"

namespace quantail {

/// VaR is the root of the mean of the paper's L1 over all scenarios so far, and CVaR that of L2.
/// The paper's recursion approaches those roots by steps. Solving for them needs no step size, has
/// no units, and lands on an atom when there is one. The window keeps the memory bounded.
class TailAverage {
public:
    /// Intervals reach `critical_value` standard errors to each side.
    TailAverage(double level, double critical_value, bool has_psi);

    static auto fields(auto& self) {
        return std::tie(self.scenarios_, self.round_limit_, self.replicate_sizes_, self.bins_,
                        self.window_, self.figures_, self.unseen_);
    }

    [[nodiscard]] const Window& window() const { return window_; }
    [[nodiscard]] const TailFigures& figures() const { return figures_; }

    /// The largest next round that should put a bounded number of losses inside the window.
    [[nodiscard]] double round_limit() const { return round_limit_; }

    /// The intervals then allow for it.
    void allow_for(Unseen unseen) { unseen_ = std::move(unseen); }

    /// Takes in a round, as weighted bins that were tallied against `window()`.
    void update(const Round& round, std::span<const WeightedBin> fresh_bins);

private:
    using ByReplicate = std::array<double, replicates>;

    /// The standard deviation of the sum over replicates.
    [[nodiscard]] double deviation(const ByReplicate& sums) const;
    void solve_var();
    void solve_cvar();
    [[nodiscard]] double disagreement(const ByReplicate& sums) const;
    void merge_bins();

    double tail_probability_;
    double critical_value_;
    bool has_psi_;
    double scenarios_ = 0.0;
    double round_limit_ = infinity;
    ByReplicate replicate_sizes_{};
    std::vector<WeightedBin> bins_;
    Window window_;
    TailFigures figures_;
    Unseen unseen_;
};

} // namespace quantail
