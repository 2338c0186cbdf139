#include "quantail/pricing/custom.hpp"

#include <array>
#include <map>

namespace quantail {
namespace {

// A table's error, as a share of the change in value on a move of three standard deviations. A
// pricer with a coarse grid of its own meets only the later ones.
constexpr std::array precisions{1e-5, 1e-4, 1e-3};
constexpr std::size_t most_calls = 600; // for each of those
constexpr double fewest_pieces = 8.0;

struct OutOfCalls : std::exception {};

} // namespace

Custom::Custom(const Terms& terms, Market& market)
    : function_(terms.function), horizon_(market.horizon()) {
    for (const double index : terms.assets) {
        const auto asset = static_cast<std::size_t>(index);
        spots_.push_back(market.pricing_model(asset).spot());
        observations_.push_back(market.observe_spot(asset));
    }
    if (terms.is_smooth && market.tabulates() && market.revalues() && spots_.size() == 1) {
        tabulate(market, static_cast<std::size_t>(terms.assets.front()));
    }
}

void Custom::tabulate(const Market& market, std::size_t asset) {
    const PricingModel& model = market.pricing_model(asset);
    if (model.has_jumps() || model.spikes()) {
        return;
    }
    std::map<double, double> known;
    std::size_t calls = 0;
    const Curve::Function values_at = [&](std::span<const double> states, double* out) {
        market.check_cancellation();
        std::vector<double> fresh;
        std::ranges::copy_if(states, std::back_inserter(fresh),
                             [&](double x) { return !known.contains(x); });
        if (calls += states.size(); calls > most_calls) {
            throw OutOfCalls();
        }
        std::vector<double> prices(fresh.size());
        std::ranges::transform(fresh, prices.begin(),
                               [&](double x) { return model.price(model.base(horizon_), x); });
        std::vector<double> values(fresh.size());
        function_.call(prices, horizon_, values);
        for (std::size_t k = 0; k < fresh.size(); ++k) {
            known[fresh[k]] = values[k];
        }
        std::ranges::transform(states, out, [&](double x) { return known.at(x); });
    };
    const auto [low, high] = market.reach(asset, horizon_, 3.0);
    std::array<double, 5> near{};
    values_at(std::array{low, std::lerp(low, high, 0.25), std::midpoint(low, high),
                         std::lerp(low, high, 0.75), high},
              near.data());
    const auto [least, most] = std::ranges::minmax(near);
    const Interval range = market.reach(asset, horizon_, Market::table_deviations);
    for (const double precision : precisions) {
        calls = 0;
        const double tolerance = precision * (most - least) / 2.0;
        try {
            Curve curve(values_at,
                        {range, tolerance, (range.high - range.low) / fewest_pieces * 1.01});
            if (curve.meets_tolerance()) {
                table_ = std::move(curve);
                tolerance_ = tolerance;
                return;
            }
        } catch (const OutOfCalls&) { // NOLINT(bugprone-empty-catch): the next precision is tried
        }
    }
}

Price Custom::price_today(std::uint64_t /*seed*/) const {
    double value = 0.0;
    function_.call(spots_, 0.0, {&value, 1});
    return {value, tolerance_ / 2.0};
}

void Custom::add_value(const MarketState& state, double quantity, double* values) const {
    const double* states = state.state(observations_.front());
    if (table_ && !table_->add(state.kernels, quantity, states, values, state.size)) {
        return;
    }
    std::vector<std::size_t> places;
    std::vector<double> prices;
    for (std::size_t j = 0; j < state.size; ++j) {
        if (table_ && states[j] >= table_->range().low && states[j] <= table_->range().high) {
            continue;
        }
        places.push_back(j);
        values[j] -= table_ ? quantity * (*table_)(states[j]) : 0.0;
        for (const std::size_t observation : observations_) {
            prices.push_back(state.price(observation)[j]);
        }
    }
    std::vector<double> found(places.size());
    function_.call(prices, horizon_, found);
    for (std::size_t k = 0; k < places.size(); ++k) {
        values[places[k]] += quantity * found[k];
    }
}

} // namespace quantail
