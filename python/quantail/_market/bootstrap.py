"""Zero rates from par yields."""

import math
from collections.abc import Sequence

import numpy as np

from quantail._base.arrays import Array

_MOST_STEPS = 50


def zero_rates(tenors: Sequence[float], par_rates: Array, frequency: int) -> Array:
    """A row for each curve. Each tenor's bond is worth 1, with zero rates linear in time.

    Coupons step back from the tenor, and a short first one is in proportion. So a tenor within one
    period is a deposit at simple interest. A curve that has no solution gets NaN.
    """
    zeros = np.array(par_rates, float)
    for k, tenor in enumerate(tenors):
        times = tenor - np.arange(math.ceil(tenor * frequency - 1e-9))[::-1] / frequency
        amounts = np.outer(par_rates[:, k], np.diff(times, prepend=0))
        amounts[:, -1] += 1
        # The exponent of each payment's discount is linear in the zero rates so far.
        weights = (
            np.array([np.interp(times, tenors[: k + 1], row) for row in np.eye(k + 1)]) * times
        )
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                worth = amounts * np.exp(-zeros[:, : k + 1] @ weights)
                step = (worth.sum(axis=1) - 1) / (worth @ weights[k])
                zeros[:, k] += step
                if not (abs(step) > 1e-14).any():
                    break
        zeros[~(abs(step) < 1e-10), k] = np.nan
    return zeros
