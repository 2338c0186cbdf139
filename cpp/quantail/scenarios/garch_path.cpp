#include "quantail/scenarios/garch_path.hpp"

#include <cmath>
#include <tuple>

#include "quantail/base/numerics.hpp"

namespace quantail {

GarchPath::GarchPath(const GarchProcess& process)
    : process_(process),
      law_(SkewedT::shared(process.parameters.freedom, process.parameters.skew)) {
    std::ignore = law_->quantiles(); // built now, between checks for an interrupt
}

void GarchPath::add(const Observation& observation) {
    const double passed = observation.time - step_start_;
    const double own = (observation.time - observation.start) / passed;
    const bool ends_step = passed > process_.step * (1.0 - 1e-6);
    parts_.push_back({observation.id, std::sqrt(std::max(1.0 - own, 0.0)), std::sqrt(own),
                      std::sqrt(passed / process_.step), process_.drift * passed, ends_step});
    step_start_ = ends_step ? observation.time : step_start_;
}

void GarchPath::simulate(const MarketState& state) const {
    const Kernels& kernels = state.kernels;
    const std::size_t size = state.size;
    const Scratch scratch(state);
    double* normals = scratch.filled(0.0);
    double* variances = scratch.filled(process_.first_variance);
    double* sigmas = scratch.filled(std::sqrt(process_.first_variance));
    const double* start = scratch.filled(0.0); // the state when the step began
    double* moves = scratch.row();
    double* work = scratch.row();
    for (const Part& part : parts_) {
        double* own = state.state(part.observation);
        kernels.combine({part.kept, 0.0}, normals, part.added, own, normals, size);
        law_->quantiles().apply(kernels, normals, own, work, size);
        kernels.affine({part.scale, 0.0}, sigmas, work, size);
        std::fill_n(moves, size, 0.0);
        kernels.add_product(work, own, moves, size);
        if (const std::optional<double> most = process_.largest_move) {
            std::transform(moves, moves + size, moves,
                           [most = *most](double move) { return std::clamp(move, -most, most); });
        }
        kernels.combine({1.0, part.drift}, start, 1.0, moves, own, size);
        if (process_.is_log) { // with h the excess of the move, exp(h) becomes 1 + h
            std::fill_n(work, size, 1.0);
            kernels.add_hinge(1.0, {1.0, -GarchProcess::largest_log_move}, moves, work, size);
            kernels.combine({-1.0, 1.0}, work, 1.0, own, own, size);
            kernels.log(work, work, size);
            kernels.add_scaled(1.0, work, own, size);
        }
        if (part.ends_step && &part != &parts_.back()) {
            update(state, moves, variances, sigmas);
            start = own;
        }
    }
}

void GarchPath::update(const MarketState& state, const double* moves, double* variances,
                       double* sigmas) const {
    const Kernels& kernels = state.kernels;
    const GarchParameters& own = process_.parameters;
    double* weighted = sigmas; // alpha x
    kernels.affine({own.alpha_down, 0.0}, moves, weighted, state.size);
    kernels.add_hinge(own.alpha_up - own.alpha_down, {1.0, 0.0}, moves, weighted, state.size);
    kernels.affine({own.beta, own.omega}, variances, variances, state.size);
    kernels.add_product(weighted, moves, variances, state.size);
    const double cap = square(GarchProcess::largest_sigma) * process_.first_variance;
    kernels.keep_minimum({0.0, cap}, moves, variances, state.size);
    for (std::size_t j = 0; j < state.size; ++j) {
        sigmas[j] = std::sqrt(variances[j]);
    }
}

} // namespace quantail
