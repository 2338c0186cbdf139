// One step of Z_n = Z_(n-1) - gamma_n L(Z_(n-1), X_n), for Z = (xi, C, theta, mu).
#pragma once

#include <vector>

#include "quantail/paper/scenarios.hpp"

namespace quantail::paper {

/// What a step saw, before it moved the state.
struct Observed {
    double var_loss;    // phi(X + theta)
    double var_weight;  // set only where that loss is at least `var - band`
    double cvar_weight; // at X + mu; 0 unless that loss is at least xi
    double excess;      // Psi(phi(X + mu)) - Psi(xi), likewise
    double image;       // Psi(xi)
};

class Recursion {
public:
    Recursion(Scenarios& scenarios, const Procedure& procedure, const Psi& psi, double level);

    /// Phase I, at a lower level or the last. C stands still.
    Observed climb(double gamma, double level);
    /// Phase II. C steps by `beta`.
    Observed step(double gamma, double beta);

    /// Psi
    [[nodiscard]] double image_of(double loss) const;
    [[nodiscard]] State state() const { return {var, cvar, theta_.shifts, mu_.shifts}; }

    double var = 0.0;
    double cvar = 0.0;
    /// The corrected step of xi is in this unit of the loss.
    double unit = 1.0;
    /// Weights are wanted this far below xi, for the density.
    double band = 0.0;

private:
    // The slots of the points. Printed steps evaluate the first two at -theta and -mu as well.
    static constexpr std::size_t at_theta = 0;
    static constexpr std::size_t at_mu = 1;

    /// Evaluates the points and weights that L1 and L2 need, along with `extra` more slots.
    Observed observe(std::size_t extra);

    /// The corrected L3 or L4, from the point in `slot`, where h is as given.
    void descend(Reducer& reducer, double& second_moment, std::size_t slot, double h, double gamma);

    /// Fills the slots from `first` for the printed L3 and L4, and returns how many that took.
    std::size_t place_mirrors(std::size_t first);
    void apply_printed_l3_l4(std::size_t first, double gamma);
    /// Moves a reducer by -gamma F^2 W, given `scale` = gamma F^2 and what damping is its own.
    void apply_printed_gradient(Reducer& reducer, std::size_t slot, double scale);
    [[nodiscard]] double printed_l1_damping() const;
    [[nodiscard]] double printed_l4_damping(std::size_t growth_slot) const;
    /// rho |shift|^b of assumption (B3): rho = 1/2 and b = 2 for normals, and 1 and 1 for the rest.
    [[nodiscard]] double b3_exponent(const Reducer& reducer) const;

    Scenarios& scenarios_;
    const Procedure& procedure_;
    const Psi& psi_;
    double inverse_tail_;
    bool is_naive_;
    Reducer theta_;
    Reducer mu_;
    double var_moment_ = 0.0; // running means of h^2: Q1 and Q2
    double cvar_moment_ = 0.0;
    double shift_gain_;
    std::vector<double> direction_;
};

} // namespace quantail::paper
