// The paper's final procedure (section 3.3), once for each level.
#pragma once

#include <cstdint>
#include <vector>

#include "quantail/estimation/estimate.hpp"
#include "quantail/paper/averages.hpp"

namespace quantail::paper {

struct LevelRun {
    Summary summary;
    std::uint64_t steps = 0; // of Phase II
    /// The state after some steps, numbered through both phases. The last is the final state.
    std::vector<std::uint64_t> trajectory_steps;
    std::vector<State> trajectory;
};

struct Run {
    Outcome outcome;
    std::vector<LevelRun> levels;
};

/// The evaluations that one level takes. `steps` are those of Phase II. A mixture's pilot is extra.
std::uint64_t evaluations_for(const Procedure& procedure, std::uint64_t steps);

/// A tolerance in `settings` may end Phase II early. Its budget and sampler options are not used.
/// Step n of a phase takes its normals from the stream (seed, phase, (n - 1) / 64), where the pilot
/// is phase 0.
/// If the run is stopped, `result` holds what it had found.
void run(const Kernels& kernels, const Loss& loss, const Settings& settings,
         const Procedure& procedure, Run& result);

} // namespace quantail::paper
