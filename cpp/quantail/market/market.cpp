#include "quantail/market/market.hpp"

#include <algorithm>

#include "quantail/support/numerics.hpp"

namespace quantail {
namespace {

// Dates closer than this share of the horizon differ only by rounding.
constexpr double same_date = 1e-10;

} // namespace

Market::Market(double horizon, double rate, const std::vector<Terms>& assets,
               std::vector<double> correlation)
    : horizon_(horizon), rate_(rate), correlation_(std::move(correlation)), dates_{horizon} {
    if (!(horizon > 0.0 && horizon < infinity)) {
        throw InputError("the horizon must be positive.");
    }
    if (!correlation_.empty() && correlation_.size() != assets.size() * assets.size()) {
        throw InputError("the correlation matrix needs a row and a column for each asset.");
    }
    for (const Terms& terms : assets) {
        models_.push_back(make_model(terms, rate));
    }
    for (std::size_t a = 0; a < assets.size(); ++a) {
        for (std::size_t b = 0; models_[a]->has_jumps() && b < assets.size(); ++b) {
            if (a != b && this->correlation(a, b) != 0.0) {
                throw InputError("an asset with jumps cannot be correlated with another.");
            }
        }
    }
}

const Model& Market::model(std::size_t asset) const {
    if (asset >= models_.size()) {
        throw InputError("a position names an asset that the book lacks.");
    }
    return *models_[asset];
}

double Market::beyond_horizon(double time) const {
    return time > horizon_ * (1.0 + same_date) ? time - horizon_ : 0.0;
}

double Market::correlation(std::size_t a, std::size_t b) const {
    if (a == b) {
        return 1.0;
    }
    return correlation_.empty() ? 0.0 : correlation_[a * assets() + b];
}

/// Each shock is the integral of exp(-reversion (time - u)) dW(u) over its own interval.
double Market::shock_correlation(const Observation& a, const Observation& b) const {
    const double end = std::min(a.time, b.time);
    const double overlap = end - std::max(a.start, b.start);
    if (overlap <= 0.0) {
        return 0.0;
    }
    const double fade_a = model(a.asset).reversion();
    const double fade_b = model(b.asset).reversion();
    const double covariance = std::exp(-fade_a * (a.time - end) - fade_b * (b.time - end)) *
                              decay_integral(fade_a + fade_b, overlap);
    return correlation(a.asset, b.asset) * covariance /
           (std::sqrt(decay_integral(2.0 * fade_a, a.time - a.start)) *
            std::sqrt(decay_integral(2.0 * fade_b, b.time - b.start)));
}

std::size_t Market::observe(std::size_t asset, double time) {
    if (!(time > 0.0)) {
        throw InputError("a payoff's dates must lie after today.");
    }
    time = std::min(time, horizon_);
    const double known = *dates_.lower_bound(time - same_date * horizon_);
    const double date = known <= time + same_date * horizon_ ? known : *dates_.insert(time).first;
    return ids_.try_emplace({asset, date}, ids_.size()).first->second;
}

std::vector<Observation> Market::observations() const {
    std::vector<Observation> all;
    for (const auto& [key, id] : ids_) {
        const auto [asset, time] = key;
        const bool continues = !all.empty() && all.back().asset == asset;
        all.push_back({id, asset, continues ? all.back().time : 0.0, time});
    }
    return all;
}

} // namespace quantail
