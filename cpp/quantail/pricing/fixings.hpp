#pragma once

#include "quantail/pricing/underlying.hpp"

namespace quantail {

/// The evenly spaced dates on which an option watches its asset.
struct Fixings {
    Fixings(const Delivery& delivery, const Schedule& schedule, Market& market)
        : dates(schedule.dates(delivery.maturity)) {
        const std::size_t asset = delivery.asset;
        const PricingModel& model = market.pricing_model(asset);
        require_no_jumps((model.has_jumps() || model.spikes()) &&
                         market.beyond_horizon(delivery.maturity) > 0.0);
        for (const double date : dates) {
            if (market.beyond_horizon(date) == 0.0) {
                observations.push_back(market.observe(asset, date));
            }
        }
    }

    [[nodiscard]] std::span<const double> after_horizon() const {
        return std::span(dates).subspan(observations.size());
    }

    std::vector<double> dates;
    std::vector<std::size_t> observations; // of those up to the horizon
};

} // namespace quantail
