"""Turns the core's Euler allocations into contributions with intervals."""

import numpy as np

from quantail._base.arrays import Array
from quantail._results.result import Contribution, Estimate, LevelResult

# Sampling error explains a gap between the parts and their total up to this many standard errors.
_LARGEST_GAP = 4


def interval(value: float, error: float, critical: float) -> Estimate:
    return Estimate(*map(float, (value, error, value - critical * error, value + critical * error)))


def contributions(
    names: list[str], figures: Array, total: LevelResult, critical: float
) -> dict[str, Contribution]:
    """`figures` has a row for each part, which starts with VaR, its error, CVaR and its error."""
    if not names:
        return {}
    var = _summing_to(total.var.value, figures[:, 0], figures[:, 1], critical)
    cvar = _summing_to(total.cvar.value, figures[:, 2], figures[:, 3], critical)
    return dict(zip(names, map(Contribution, var, cvar), strict=True))


def _summing_to(total: float, values: Array, errors: Array, critical: float) -> list[Estimate]:
    """Return the parts with their intervals, adjusted so that they sum to the total.

    Rounding and tabulation leave a small gap, and so does sampling when the parts come from only
    some of a run's scenarios. The gap is shared out in proportion to the parts' variances, which is
    the least-squares adjustment. A gap that their errors cannot explain may belong to any one part,
    so the whole of it is added to every part's error.
    """
    gap, scale = total - values.sum(), errors.max()
    weights = (errors / scale) ** 2 if 0 < scale < np.inf else np.ones(len(values))
    adjusted: list[float] = (values + gap * weights / weights.sum()).tolist()
    adjusted[-1] = total - sum(adjusted[:-1])
    rounding = len(values) * np.spacing(abs(values).sum())
    if abs(gap) > _LARGEST_GAP * (np.hypot.reduce(errors) + rounding):
        errors = np.hypot(errors, gap)
    return [interval(*pair, critical) for pair in zip(adjusted, errors, strict=True)]
