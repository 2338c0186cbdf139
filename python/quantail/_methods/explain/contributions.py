"""Turns the core's Euler allocations into contributions with intervals."""

import numpy as np

from quantail._base.arrays import Array
from quantail._results.result import Contribution, Estimate, LevelResult


def interval(value: float, error: float, critical: float) -> Estimate:
    return Estimate(*map(float, (value, error, value - critical * error, value + critical * error)))


def contributions(
    names: list[str], figures: Array, total: LevelResult, critical: float
) -> dict[str, Contribution]:
    """`figures` has a row for each part: VaR, its error, CVaR and its error."""
    if not names:
        return {}
    var, cvar = (
        [
            interval(*pair, critical)
            for pair in zip(_summing_to(whole, *own.T), own[:, 1], strict=True)
        ]
        for whole, own in ((total.var.value, figures[:, :2]), (total.cvar.value, figures[:, 2:]))
    )
    return dict(zip(names, map(Contribution, var, cvar), strict=True))


def _summing_to(total: float, values: Array, errors: Array) -> list[float]:
    """The parts miss the total only by rounding and tabulation. The least certain take that up."""
    scale = errors.max()
    weights = (errors / scale) ** 2 if 0 < scale < np.inf else np.ones(len(values))
    adjusted: list[float] = (values + (total - values.sum()) * weights / weights.sum()).tolist()
    return [*adjusted[:-1], total - sum(adjusted[:-1])]
