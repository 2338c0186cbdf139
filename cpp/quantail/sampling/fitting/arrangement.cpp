#include "quantail/sampling/fitting/arrangement.hpp"

#include <algorithm>
#include <utility>

#include "quantail/sampling/fitting/tuning.hpp"

namespace quantail {

void round_to_slots(std::vector<Component>& components) {
    std::vector<double> short_by;
    short_by.reserve(components.size());
    for (Component& component : components) {
        short_by.push_back(std::exchange(component.share, 1.0 / tuning::slots) * tuning::slots -
                           1.0);
    }
    for (std::size_t dealt = components.size(); dealt < static_cast<std::size_t>(tuning::slots);
         ++dealt) {
        const auto neediest = std::ranges::max_element(short_by);
        *neediest -= 1.0;
        components[static_cast<std::size_t>(neediest - short_by.begin())].share +=
            1.0 / tuning::slots;
    }
}

void align_shifts(std::vector<Component>& components) {
    std::vector<std::pair<double, Shift*>> shifts;
    for (Component& component : components) {
        auto* shift = std::get_if<Shift>(&component.law);
        if (shift != nullptr && !shift->axes.empty()) {
            shifts.emplace_back(component.share, shift);
        }
    }
    std::ranges::stable_sort(shifts,
                             [](const auto& a, const auto& b) { return a.first > b.first; });
    std::vector<std::vector<double>> directions;
    directions.reserve(shifts.size());
    for (const auto& [share, shift] : shifts) {
        directions.push_back(shift->axes.back().direction);
    }
    for (const auto& [share, shift] : shifts) {
        shift->align(directions);
    }
}

} // namespace quantail
