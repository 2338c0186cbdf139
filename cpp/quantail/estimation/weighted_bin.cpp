#include "quantail/estimation/weighted_bin.hpp"

#include "quantail/base/numerics.hpp"

namespace quantail {

WeightedValues::WeightedValues(std::span<const WeightedBin> bins, double WeightedBin::* place)
    : partial_weights_(bins.size(), -1.0) {
    entries_.reserve(bins.size());
    for (const WeightedBin& bin : bins) {
        entries_.push_back({bin.*place, bin.weight});
    }
}

double WeightedValues::quantile(double mass) {
    if (mass < 0.0) {
        return infinity;
    }
    // Finds the first entry, from the top, at which the running weight passes `mass`.
    double found = -infinity;
    auto first = entries_.begin();
    auto last = entries_.end();
    while (first != last) {
        const auto middle = first + (last - first) / 2;
        double& through_middle =
            partial_weights_[static_cast<std::size_t>(middle - entries_.begin())];
        if (through_middle < 0.0) {
            std::ranges::nth_element(first, middle, last, std::ranges::greater{}, &Entry::value);
            through_middle = std::transform_reduce(first, middle + 1, 0.0, std::plus{},
                                                   [](const Entry& entry) { return entry.weight; });
        }
        if (through_middle > mass) {
            found = middle->value;
            last = middle;
        } else {
            mass -= through_middle;
            first = middle + 1;
        }
    }
    return found;
}

} // namespace quantail
