// The part of a tail that a run is likely to have missed.
//
// Where the proposal is thin, scenarios are rare and heavy. A run that drew none of them is too
// low, and its replicates agree. The number drawn is Poisson, so the part in which one is expected
// has a standard deviation as large as itself.
#pragma once

#include <tuple>
#include <vector>

namespace quantail {

class UnseenShare {
public:
    /// Some of the tail: its share of a figure, and the chance that a scenario falls in it.
    struct Part {
        double share;
        double chance;
    };

    UnseenShare() = default;
    explicit UnseenShare(const std::vector<Part>& parts);
    /// The same share, however long the run.
    static UnseenShare constant(double share) { return UnseenShare({{share, 0.0}}); }

    static auto fields(auto& self) { return std::tie(self.chances_, self.shares_); }

    /// The largest share in which so many scenarios expect one.
    [[nodiscard]] double after(double scenarios) const;

private:
    std::vector<double> chances_; // both are running sums, from the heaviest scenarios on
    std::vector<double> shares_;
};

/// Of the tail's probability, and of its excess over VaR.
struct Unseen {
    UnseenShare probability;
    UnseenShare excess;

    static auto fields(auto& self) { return std::tie(self.probability, self.excess); }
};

} // namespace quantail
