// The sequential procedure of Bardou, Frikha and Pages (2009).
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace quantail::paper {

enum class Change : std::uint8_t {
    none, // the naive procedure of section 2.2
    translation,
    esscher, // a coordinate whose law has no Esscher transform is translated
    mixture, // the default method's pilot fits it, and the shifts stay at 0
};

/// A unit vector, as its coordinates that are not 0.
using BasisVector = std::vector<std::pair<std::size_t, double>>;

struct Procedure {
    /// Formula for formula, without the corrections that make it free of units.
    bool as_printed = false;
    Change change = Change::translation;

    std::uint64_t steps = 500'000;  // N
    std::uint64_t warm_up = 15'000; // M, the steps of Phase I. With 0, section 3.1's single phase.
    /// The most evaluations for one level. A mixture's pilot shortens Phase II to keep within it.
    std::uint64_t budget = std::numeric_limits<std::uint64_t>::max();
    std::vector<double> schedule{0.5, 0.8}; // Phase I's levels before the last, in equal parts
    bool frozen = false;                    // Phase II'

    /// The corrected recursion evaluates this many steps at once, under the shifts as they stood
    /// before the first. All four components still move at every step.
    std::size_t batch = 32;

    // gamma_n = step_scale / (n^step_exponent + step_offset)
    double step_scale = 1.0;
    double step_exponent = 0.75;
    double step_offset = 100.0;
    bool two_time_scales = false; // C steps by 1 / n, and is not averaged again
    bool w_tilde = false;         // C's target leaves xi out

    std::optional<double> start_var;
    std::optional<double> start_cvar;
    std::vector<double> start_var_shift; // empty for 0
    std::vector<double> start_cvar_shift;

    /// Orthonormal vectors in whose span the shifts move. Empty for every direction.
    std::vector<BasisVector> basis;

    /// G^2c in the damping of the printed L4 under translation. The loss squared if empty.
    std::function<double(std::span<const double>)> growth;
    /// Lambda in the damping of the printed L4 under Esscher. Section 5.2's damping if absent.
    std::optional<double> growth_rate;

    /// About how many points of the trajectory to keep.
    std::size_t trajectory_points = 200;

    [[nodiscard]] bool has_shifts() const {
        return change == Change::translation || change == Change::esscher;
    }

    /// The points that the printed L3 and L4 evaluate: X - theta, X - mu, and -mu for G.
    [[nodiscard]] std::size_t mirrors() const {
        return change == Change::esscher || growth ? 2 : 3;
    }
};

/// The paper's Z_n.
struct State {
    double var = 0.0;               // xi
    double cvar = 0.0;              // C
    std::vector<double> var_shift;  // theta
    std::vector<double> cvar_shift; // mu
};

} // namespace quantail::paper
