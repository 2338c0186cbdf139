"""Past moves at today's volatility (Hull and White, 1998)."""

import math
from collections.abc import Sequence

import numpy as np

from quantail._base.arrays import Array
from quantail._calibration.returns import Returns

# Beyond this, a day's log return is a jump. A spike and its way back say little of tomorrow's
# volatility, and scaled by it they would compound into prices thousands of times today's.
_LARGEST_DAILY_LOG_MOVE = 0.25
_MOST_DEVIATIONS = 6.0  # of today's, to which a move may be scaled up


def scaled_levels(returns: Returns, are_logs: Sequence[bool], decay: float) -> Array:
    """Each move is measured against the volatility that was known the day before."""
    largest = np.where(
        are_logs, _LARGEST_DAILY_LOG_MOVE * math.sqrt(252 / returns.per_year), np.inf
    )
    moves = returns.moves
    usual = moves.clip(-largest, largest)
    variances = np.empty((len(moves) + 1, moves.shape[1]))
    variances[0] = np.mean(usual**2, axis=0)
    for day, added in enumerate((1 - decay) * usual**2):
        variances[day + 1] = decay * variances[day] + added
    # A price that stood still for months would otherwise turn its next move into an absurd one.
    floor = variances[0] / 100 + 1e-300
    scaled = usual * np.sqrt(variances[-1] / np.maximum(variances[:-1], floor)) + (moves - usual)
    most = np.maximum(abs(moves), _MOST_DEVIATIONS * np.sqrt(variances[-1]))
    return np.vstack([np.zeros(moves.shape[1]), np.cumsum(scaled.clip(-most, most), axis=0)])
