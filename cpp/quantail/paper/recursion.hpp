// One step of Z_n = Z_(n-1) - gamma_n L(Z_(n-1), X_n), for Z = (xi, C, theta, mu).
#pragma once

#include <vector>

#include "quantail/paper/shift_safeguard.hpp"

namespace quantail::paper {

/// What a step saw, before it moved the state.
struct Observed {
    double var_loss;    // phi(X + theta)
    double var_weight;  // at that point
    double hit;         // that weight where the loss is at least xi, and else 0
    double cvar_weight; // likewise, at X + mu
    double excess;      // Psi(phi(X + mu)) - Psi(xi) where the loss is above xi, and else 0
    double psi_at_var;  // Psi(xi)
};

class Recursion {
public:
    Recursion(Scenarios& scenarios, const Procedure& procedure, const Psi& psi, double level);

    /// Evaluates the batch that the scenarios drew, under the shifts as they stand.
    void evaluate_batch(bool is_phase_one);

    /// Phase I, at a lower level or the last. C stands still.
    Observed step_phase_one(double gamma, double level);
    /// Phase II. C steps by `beta`.
    Observed step(double gamma, double beta);

    /// Psi
    [[nodiscard]] double psi_of(double loss) const;
    [[nodiscard]] State state() const { return {var, cvar, theta_.shifts, mu_.shifts}; }

    double var = 0.0;
    double cvar = 0.0;
    /// The corrected step of xi is in this unit of the loss.
    double unit = 1.0;

private:
    // The slots of the points. Printed steps evaluate the first two at -theta and -mu as well.
    static constexpr std::size_t at_theta = 0;
    static constexpr std::size_t at_mu = 1;

    /// Running means, for the corrected step of one shift.
    struct Memory {
        double second_moment = 0.0; // of h: the paper's Q
        double hit_rate = 1.0;
        double steps = 0.0;
        std::vector<double> drawn_shifts; // those behind the batch
    };

    [[nodiscard]] inline Observed observe() const;

    /// Keeps the step's hits while they are wanted.
    inline void feed_safeguard(const Observed& seen);

    /// The corrected L3 or L4, from the point in `slot`, where h is as given.
    inline void descend(Reducer& reducer, Memory& memory, std::size_t slot, double h, double gamma);

    void step_variant(const Observed& seen, double l1, double l2, double gamma, double beta);

    /// Fills the slots from `first` for the printed L3 and L4.
    void place_mirrors(std::size_t first);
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
    bool is_naive_;               // it has no shifts, though its points may have weights
    bool is_standard_ = false;    // none of the variants
    bool is_plain_normal_ = true; // every factor, with no basis
    Reducer theta_;
    Reducer mu_;
    Memory var_memory_;
    Memory cvar_memory_;
    ShiftSafeguard safeguard_;
    double next_restraint_ = 0.0; // in steps
    std::uint64_t steps_at_level_ = 0;
    double level_;
    double shift_gain_;
    std::vector<double> direction_;
};

} // namespace quantail::paper
