// Arranges a mixture so that Sobol points are most even under it.
#pragma once

#include "quantail/sampling/proposal.hpp"

namespace quantail {

/// Gives every component a slot, and each further slot to the one that is furthest short.
void round_to_slots(std::vector<Component>& components);

/// Each shift's first coordinates become its own direction, and then those of the heaviest others.
void align_shifts(std::vector<Component>& components);

} // namespace quantail
