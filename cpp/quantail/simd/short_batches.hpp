#pragma once

#include "quantail/simd/kernels.hpp"

namespace quantail {

/// The kernels for batches of one to four points, as a sequential recursion has. There latency
/// counts, not throughput, so the simplest ones become scalar loops.
Kernels for_short_batches(Kernels kernels);

} // namespace quantail
