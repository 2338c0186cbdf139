// When an interval can be trusted, and when it is narrow enough.
#pragma once

#include "quantail/estimation/estimate.hpp"

namespace quantail {

/// How many standard errors an interval reaches: Student's quantile for the replicates.
double critical_value(const Kernels& kernels, double confidence);

/// Whether too few effective scenarios stand behind the figures for a normal approximation.
bool is_sparse(const TailFigures& figures);

/// Whether a few scenarios outweigh the rest, which is the mark of a badly covered tail.
bool is_uneven(const TailFigures& figures);

/// The factor by which `scenarios` must grow: at most 1 once the tolerance is met, or once more
/// would not help. `fixed` is the part of each half-width that no scenario narrows.
double growth_needed(const TailFigures& figures, double level, double scenarios,
                     const Settings& settings, double fixed);

bool is_within_tolerance(const TailFigures& figures, const Settings& settings);

} // namespace quantail
