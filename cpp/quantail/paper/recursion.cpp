#include "quantail/paper/recursion.hpp"

#include <algorithm>
#include <cmath>

namespace quantail::paper {

Recursion::Recursion(Scenarios& scenarios, const Procedure& procedure, const Psi& psi, double level)
    : scenarios_(scenarios), procedure_(procedure), psi_(psi), inverse_tail_(1.0 / (1.0 - level)),
      is_naive_(procedure.change == Change::none),
      theta_(scenarios.reducer(procedure.start_var_shift)),
      mu_(scenarios.reducer(procedure.start_cvar_shift)), direction_(scenarios.dimension()) {
    // A shift's noise grows with its dimension, and would otherwise feed on itself.
    const std::size_t moving =
        procedure.basis.empty() ? scenarios.dimension() : procedure.basis.size();
    shift_gain_ = std::min(1.0, 20.0 / static_cast<double>(moving));
}

double Recursion::image_of(double loss) const {
    double image = loss;
    if (psi_) {
        psi_({&loss, 1}, &image);
    }
    return image;
}

Observed Recursion::observe(std::size_t extra) {
    if (is_naive_) {
        scenarios_.place_original(at_theta);
        scenarios_.evaluate(1);
    } else {
        scenarios_.place_moved(at_theta, theta_);
        scenarios_.place_moved(at_mu, mu_);
        scenarios_.evaluate(2 + extra);
    }
    Observed seen{scenarios_.loss(at_theta), 0.0, 0.0, 0.0, image_of(var)};
    if (seen.var_loss >= var - band) {
        seen.var_weight = is_naive_ ? 1.0 : scenarios_.weight(at_theta, theta_);
    }
    const double cvar_loss = scenarios_.loss(is_naive_ ? at_theta : at_mu);
    if (cvar_loss >= var) {
        seen.cvar_weight = is_naive_ ? 1.0 : scenarios_.weight(at_mu, mu_);
        seen.excess = image_of(cvar_loss) - seen.image;
    }
    return seen;
}

Observed Recursion::climb(double gamma, double level) {
    if (procedure_.as_printed) { // H1 at the moving level, on X itself
        scenarios_.place_original(0);
        scenarios_.evaluate(is_naive_ ? 1 : 1 + place_mirrors(1));
        if (!is_naive_) {
            apply_printed_l3_l4(1, gamma);
        }
        var -= gamma * (1.0 - (scenarios_.loss(0) >= var ? 1.0 : 0.0) / (1.0 - level));
        return {};
    }
    Observed seen = observe(0);
    if (!std::isfinite(seen.excess)) { // Psi need not be defined below the tail
        seen.excess =
            seen.cvar_weight > 0.0 ? scenarios_.loss(is_naive_ ? at_theta : at_mu) - var : 0.0;
    }
    const double hit = seen.var_loss >= var ? seen.var_weight : 0.0;
    if (!is_naive_) {
        descend(theta_, var_moment_, at_theta, hit, gamma);
        descend(mu_, cvar_moment_, at_mu, seen.excess * seen.cvar_weight, gamma);
    }
    // When the level jumps, one hit would otherwise throw xi far past its target.
    var += unit * std::min(gamma * (hit / (1.0 - level) - 1.0), 0.1);
    return seen;
}

Observed Recursion::step(double gamma, double beta) {
    const bool learns = !is_naive_ && !procedure_.frozen;
    const bool is_printed = procedure_.as_printed;
    const Observed seen = observe(learns && is_printed ? place_mirrors(2) : 0);
    if (!std::isfinite(seen.excess + seen.image)) [[unlikely]] {
        throw InputError("psi is not finite at or above VaR. It must be finite on the whole tail.");
    }
    const double hit = seen.var_loss >= var ? seen.var_weight : 0.0;
    const double l1 = (is_printed ? printed_l1_damping() : unit) * (1.0 - hit * inverse_tail_);
    const double target = procedure_.w_tilde // or else the w bar of section 4.1
                              ? (seen.image + seen.excess) * seen.cvar_weight * inverse_tail_
                              : seen.image + seen.excess * seen.cvar_weight * inverse_tail_;
    const double l2 = cvar - target;
    if (learns && is_printed) {
        apply_printed_l3_l4(2, gamma);
    } else if (learns) {
        descend(theta_, var_moment_, at_theta, hit, gamma);
        descend(mu_, cvar_moment_, at_mu, seen.excess * seen.cvar_weight, gamma);
    }
    var -= gamma * l1;
    cvar -= beta * l2;
    return seen;
}

/// theta += gamma (h^2 / Q) X for a normal law. Q is a running mean of h^2 that already holds this
/// one, which bounds the move. It forgets faster than the shift moves, so as to keep up with it.
void Recursion::descend(Reducer& reducer, double& second_moment, std::size_t slot, double h,
                        double gamma) {
    constexpr double forgetting = 8.0;
    second_moment += std::min(forgetting * gamma, 1.0) * (square(h) - second_moment);
    if (h == 0.0 || !(second_moment > 0.0)) {
        return;
    }
    for (std::size_t i = 0; i < direction_.size(); ++i) {
        direction_[i] =
            scenarios_.law(i).pull(scenarios_.x(i), scenarios_.point(slot, i), reducer.shifts[i]);
    }
    scenarios_.move(reducer, shift_gain_ * gamma * square(h) / second_moment, direction_);
}

} // namespace quantail::paper
