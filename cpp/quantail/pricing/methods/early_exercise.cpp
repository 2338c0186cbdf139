#include "quantail/pricing/methods/early_exercise.hpp"

#include <algorithm>
#include <array>

namespace quantail {
namespace {

constexpr std::size_t middle_node = 200;
constexpr std::size_t last_node = 2 * middle_node;
constexpr int time_steps = 80;

using Grid = std::array<double, last_node + 1>;

/// A value at the last two times.
struct Levels {
    Grid now;
    Grid before;
};

} // namespace

/// Second-order backward differences in time, on steps that are shortest near maturity. Nodes are
/// numbered towards the money, so that the back substitution starts where exercise pays, and can
/// impose it exactly (Brennan and Schwartz, 1977).
EarlyExercise::EarlyExercise(const PathLaw& law, const Option& option, double reach)
    : premiums_(last_node + 1) {
    const auto& [sign, strike, maturity, curve] = option;
    const PricingModel& model = law.model();
    const double years = maturity - law.start();
    spacing_ =
        sign * std::max(reach + 5.0 * std::sqrt(law.step(years).variance), 1e-9) / middle_node;
    const auto place = [&](std::size_t i) {
        return spacing_ * (static_cast<double>(i) - middle_node);
    };
    Grid below{}; // the generator's entries beside its diagonal
    Grid above{};
    Grid moves{};
    for (std::size_t i = 0; i <= last_node; ++i) {
        const double drift = -model.reversion() * place(i) / spacing_ / 2.0;
        const double diffusion = std::max(square(law.vol() / spacing_) / 2.0, std::abs(drift));
        below[i] = diffusion - drift;
        above[i] = diffusion + drift;
        moves[i] = model.is_log() ? std::exp(place(i)) : place(i);
    }
    const auto gain = [&, sign = sign, strike = strike](double anchor, std::size_t i) {
        return std::max(sign * ((model.is_log() ? anchor * moves[i] : anchor + moves[i]) - strike),
                        0.0);
    };
    const double last_anchor = law.anchor(maturity);
    Levels european{};
    for (std::size_t i = 0; i <= last_node; ++i) {
        european.now[i] = gain(last_anchor, i);
    }
    Levels american = european;
    Grid ratios{};
    for (int n = 1; n <= time_steps; ++n) {
        const double left = years * square(static_cast<double>(n) / time_steps);
        const double step = years * (2.0 * n - 1.0) / square(time_steps);
        const double growth = n > 1 ? (2.0 * n - 1.0) / (2.0 * n - 3.0) : 0.0;
        const double anchor = law.anchor(n < time_steps ? maturity - left : law.start());
        // The values are carried to maturity, which takes the rate out of the equation.
        const double carry = curve.growth(years - left, years);
        for (Levels* value : {&european, &american}) {
            for (std::size_t i = 0; i <= last_node; ++i) {
                value->before[i] = (1.0 + growth) * value->now[i] -
                                   square(growth) / (1.0 + growth) * value->before[i];
            }
            std::swap(value->now, value->before);
        }
        for (const std::size_t i : {std::size_t{0}, last_node}) {
            european.now[i] =
                std::max(sign * (law.forward(last_anchor, law.step(left), place(i)) - strike), 0.0);
            american.now[i] = std::max(european.now[i], carry * gain(anchor, i));
        }
        const double own = (1.0 + 2.0 * growth) / (1.0 + growth);
        for (std::size_t i = 1; i < last_node; ++i) {
            const double inverse =
                1.0 / (own + step * (below[i] * (1.0 - ratios[i - 1]) + above[i]));
            ratios[i] = step * above[i] * inverse;
            european.now[i] = (european.now[i] + step * below[i] * european.now[i - 1]) * inverse;
            american.now[i] = (american.now[i] + step * below[i] * american.now[i - 1]) * inverse;
        }
        for (std::size_t i = last_node - 1; i > 0; --i) {
            european.now[i] += ratios[i] * european.now[i + 1];
            american.now[i] = std::max(american.now[i] + ratios[i] * american.now[i + 1],
                                       carry * gain(anchor, i));
        }
    }
    for (std::size_t i = 0; i <= last_node; ++i) {
        premiums_[i] = curve.discount(years) * (american.now[i] - european.now[i]);
    }
}

double EarlyExercise::operator()(double u) const {
    const double place = std::clamp(u / spacing_ + middle_node, 0.0, double{last_node});
    const double first = place > 1.0 ? std::min(std::floor(place) - 1.0, last_node - 3.0) : 0.0;
    const double* near = &premiums_[static_cast<std::size_t>(first)];
    return cubic({near[0], near[1], near[2], near[3]}, place - first);
}

} // namespace quantail
