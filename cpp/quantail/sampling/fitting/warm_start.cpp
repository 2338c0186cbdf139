#include "quantail/sampling/fitting/warm_start.hpp"

#include <algorithm>
#include <cmath>

#include "quantail/base/errors.hpp"
#include "quantail/base/numerics.hpp"
#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {
namespace {

void require(bool holds) {
    if (!holds) {
        throw InputError("the proposal of warm_start is damaged. Leave warm_start out.");
    }
}

bool is_place(double x) { return std::abs(x) < 1e3; }
bool is_scale(double x) { return x > 1e-4 && x < 1e3; }

/// Takes each form of law to the new coordinates.
struct Carrier {
    std::size_t dimension;
    std::span<const std::optional<std::size_t>> places;

    template <class T> [[nodiscard]] std::vector<T> moved(const std::vector<T>& old) const {
        require(old.size() == dimension);
        std::vector<T> values(places.size());
        std::ranges::transform(places, values.begin(), [&](std::optional<std::size_t> place) {
            return place ? old.at(*place) : T{};
        });
        return values;
    }

    /// The axes are made orthonormal again, since they were rounded and may have lost coordinates.
    Shift operator()(const Shift& old) const {
        require(is_scale(old.stdev_across));
        Shift shift = Shift::widened(old.stdev_across);
        for (const auto& [direction, distance, stdev] : old.axes) {
            require(is_place(distance) && is_scale(stdev) &&
                    std::ranges::all_of(direction, is_place));
            std::vector<double> rest = moved(direction);
            for (const Axis& axis : shift.axes) {
                add_multiple(rest, -dot(axis.direction, rest), axis.direction);
            }
            if (normalise(rest) > tuning::least_carried_length) {
                shift.axes.push_back({std::move(rest), distance, stdev});
            }
        }
        return shift;
    }

    /// Each further coordinate adds about 1 to the squared radius.
    RadialProposal operator()(const RadialProposal& old) const {
        require(is_scale(std::exp(old.log_radius)) && is_scale(old.log_stdev) &&
                std::ranges::all_of(old.centre, is_place));
        const double added = static_cast<double>(places.size()) - static_cast<double>(dimension);
        return {moved(old.centre),
                0.5 * std::log(std::max(std::exp(2.0 * old.log_radius) + added, 1.0)),
                old.log_stdev};
    }

    ProductOfMarginals operator()(const ProductOfMarginals& old) const {
        for (const ProductOfMarginals::Map& map : old.maps) {
            for (std::size_t k = 0; k <= map.values.size(); ++k) {
                require(is_scale(map.slope(k)) && is_place(map.values.front()));
            }
        }
        return {moved(old.maps)};
    }

    /// Its moves get equal chances again.
    AxisShiftMixture operator()(const AxisShiftMixture& old) const {
        require(is_place(old.distance) && is_scale(old.stdev));
        return {nullptr, old.distance, old.stdev, {}};
    }
};

} // namespace

/// In every proposal, the defensive laws come last, and start with the original one.
WarmStart::WarmStart(const Proposal& earlier, std::size_t dimension,
                     std::span<const std::optional<std::size_t>> places) {
    const std::vector<Component>& all = earlier.components;
    std::size_t fitted = all.size();
    for (std::size_t k = 0; k < all.size(); ++k) {
        fitted = all[k].is_original() ? k : fitted;
    }
    const Carrier carry{dimension, places};
    double total = 0.0;
    for (std::size_t k = 0; k < all.size(); ++k) {
        require(is_scale(all[k].share));
        Component component = std::visit(
            [&](const auto& law) { return Component{carry(law), all[k].share}; }, all[k].law);
        const auto* shift = std::get_if<Shift>(&component.law);
        if (k < fitted && !component.is_original() && mixture.size() < tuning::most_components) {
            total += component.share;
            mixture.push_back(std::move(component));
        } else if (k > fitted && shift != nullptr && !shift->axes.empty() &&
                   far_tails.size() < tuning::most_far_tails) {
            far_tails.push_back(*shift);
        }
    }
    for (Component& component : mixture) {
        component.share /= total;
    }
}

Proposal WarmStart::beside(std::vector<Component> others) const {
    double rest = 1.0;
    for (const Component& component : others) {
        rest -= component.share;
    }
    Proposal proposal{mixture};
    for (Component& component : proposal.components) {
        component.share *= rest;
    }
    std::ranges::move(others, std::back_inserter(proposal.components));
    return proposal;
}

Proposal essentials(Proposal proposal) {
    for (Component& component : proposal.components) {
        if (auto* shift = std::get_if<Shift>(&component.law)) {
            shift->reflections.clear();
        } else if (auto* moves = std::get_if<AxisShiftMixture>(&component.law)) {
            *moves = {nullptr, moves->distance, moves->stdev, {}};
        }
    }
    return proposal;
}

} // namespace quantail
