#include "quantail/paper/mixture_draws.hpp"

#include "quantail/sampling/fitting/pilot.hpp"
#include "quantail/sampling/sobol.hpp"

namespace quantail::paper {
namespace {

constexpr std::uint64_t round_size = 4096;

} // namespace

MixtureDraws::MixtureDraws(const Kernels& kernels, const Loss& loss, const Settings& settings,
                           Sampler::CancellationCheck check)
    : loss_(kernels, loss),
      sampler_(kernels, loss_, settings.psi, settings.seed, 1, std::move(check), nullptr) {}

/// The theorems need independent steps, which Sobol points are not.
std::optional<std::pair<double, double>> MixtureDraws::learn(double level, std::uint64_t budget) {
    Pilot pilot(sampler_, {{level}, budget}, {.sobol = false});
    if (!pilot.is_worthwhile()) {
        design_ = sampler_.design({}, 1, false);
        return std::nullopt;
    }
    pilot.learn({});
    design_ = sampler_.design(pilot.proposal(), 1, false);
    return pilot.tail(0);
}

/// A round lists its points by component, so it is shuffled (Fisher and Yates).
void MixtureDraws::refill(std::uint64_t wanted) {
    const Round round = design_.next_round(std::min(wanted, round_size), sampler_.traits());
    ready_.resize(round.size);
    sampler_.run(round, [&](const Batch& batch) {
        for (std::size_t j = 0; j < batch.losses.size(); ++j) {
            ready_[batch.first + j] = {batch.losses[j], batch.weights[j]};
        }
    });
    for (std::size_t k = ready_.size(); k > 1; --k) {
        std::swap(ready_[k - 1], ready_[mixed_key(round.key, k) % k]);
    }
}

} // namespace quantail::paper
