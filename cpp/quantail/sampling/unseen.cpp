#include "quantail/sampling/unseen.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace quantail {
namespace {

constexpr double knot_ratio = 1.5;      // between the chances that are kept
constexpr double least_chance = 1e-15;  // no run is long enough to tell smaller ones apart
constexpr double largest_chance = 0.05; // nor short enough to miss a larger one

} // namespace

UnseenShare::UnseenShare(const std::vector<Part>& parts) {
    // A heap, since only the first few in the order are wanted.
    std::vector<std::pair<double, std::size_t>> order;
    for (std::size_t k = 0; k < parts.size(); ++k) {
        if (parts[k].share > 0.0) {
            order.emplace_back(parts[k].chance / parts[k].share, k);
        }
    }
    std::ranges::make_heap(order, std::greater{});
    Part sum{0.0, 0.0};
    for (; !order.empty(); order.pop_back()) {
        std::ranges::pop_heap(order, std::greater{});
        const Part& part = parts[order.back().second];
        sum = {sum.share + part.share, sum.chance + part.chance};
        const double before = chances_.size() > 1 ? chances_[chances_.size() - 2] : 0.0;
        if (!chances_.empty() && sum.chance < std::max(knot_ratio * before, least_chance)) {
            chances_.pop_back();
            shares_.pop_back();
        }
        chances_.push_back(sum.chance);
        shares_.push_back(sum.share);
        if (sum.chance > largest_chance) {
            break;
        }
    }
}

double UnseenShare::after(double scenarios) const {
    const double chance = 1.0 / scenarios;
    Part before{0.0, 0.0};
    for (std::size_t k = 0; k < std::min(chances_.size(), shares_.size()); ++k) {
        if (chances_[k] > chance) {
            return std::lerp(before.share, shares_[k],
                             (chance - before.chance) / (chances_[k] - before.chance));
        }
        before = {shares_[k], chances_[k]};
    }
    return before.share;
}

} // namespace quantail
