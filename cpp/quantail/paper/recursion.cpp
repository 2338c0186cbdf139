#include "quantail/paper/step_parts.hpp"

#include <algorithm>
#include <cmath>

namespace quantail::paper {

Recursion::Recursion(Scenarios& scenarios, const Procedure& procedure, const Psi& psi, double level)
    : scenarios_(scenarios), procedure_(procedure), psi_(psi), inverse_tail_(1.0 / (1.0 - level)),
      is_naive_(!procedure.has_shifts()), theta_(scenarios.reducer(procedure.start_var_shift)),
      mu_(scenarios.reducer(procedure.start_cvar_shift)), level_(level),
      direction_(scenarios.dimension()) {
    is_standard_ = !is_naive_ && !procedure.frozen && !procedure.as_printed && !procedure.w_tilde;

    const std::size_t moving =
        procedure.basis.empty() ? scenarios.dimension() : procedure.basis.size();
    shift_gain_ = std::min(1.0, 20.0 / static_cast<double>(moving));
    for (std::size_t i = 0; i < scenarios.dimension(); ++i) {
        is_plain_normal_ =
            is_plain_normal_ && scenarios.law(i).is_normal() && procedure.basis.empty();
    }
}

double Recursion::psi_of(double loss) const {
    double value = loss;
    if (psi_) {
        psi_({&loss, 1}, &value);
    }
    return value;
}

/// Z_n = Z_(n-1) - gamma_n L(Z_(n-1), X_n), with the weights p(X + shift) / p(X) in `seen`:
///
///   L1 = 1 - 1{phi(X + theta) >= xi} weight / (1 - alpha)
///   L2 = C - Psi(xi) - (Psi(phi(X + mu)) - Psi(xi)) 1{phi(X + mu) >= xi} weight / (1 - alpha)
///   L3, L4: the gradients in theta and mu of the second moments of those two terms
Observed Recursion::step(double gamma, double beta) {
    const Observed seen = observe();
    require_finite_psi(seen);
    const double l1 = 1.0 - seen.hit * inverse_tail_;
    const double l2 = cvar - (seen.psi_at_var + seen.excess * seen.cvar_weight * inverse_tail_);
    if (!is_standard_) [[unlikely]] {
        step_variant(seen, l1, l2, gamma, beta);
        return seen;
    }
    feed_safeguard(seen);
    descend(theta_, var_memory_, at_theta, seen.hit, gamma);                  // L3
    descend(mu_, cvar_memory_, at_mu, seen.excess * seen.cvar_weight, gamma); // L4
    var -= gamma * (unit * l1);
    cvar -= beta * l2;
    return seen;
}

} // namespace quantail::paper
