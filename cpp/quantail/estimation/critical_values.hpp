// The quantiles of sampling distributions that confidence intervals are built from.
#pragma once

#include "quantail/base/simd/kernels.hpp"

namespace quantail {

/// Returns the z for which a standard normal lies within [-z, z] with probability `confidence`.
double normal_critical_value(const Kernels& kernels, double confidence);

/// Returns the same for Student's t, with the degrees of freedom of a mean over the replicates.
double critical_value(const Kernels& kernels, double confidence);

/// Returns the same for Student's t, for a mean of `count` terms, which need not be whole.
/// The degrees of freedom are at least 2.
double student_critical_value(const Kernels& kernels, double confidence, double count);

/// Returns the lowest k with P(K <= k) >= `probability`, where K counts the successes in `trials`
/// trials that each succeed with probability `success`.
double binomial_quantile(const Kernels& kernels, double probability, double trials, double success);

} // namespace quantail
