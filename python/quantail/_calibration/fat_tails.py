"""Tells when a history rejects the normal returns that gbm assumes."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._calibration.fitting import Fit
from quantail._calibration.returns import Returns
from quantail._market import GBM

_FEWEST = 100
# An excess kurtosis above both is far beyond chance, and puts the 99% quantile about 5% further.
_LEAST_EXCESS = 1.0
_STANDARD_ERRORS = 6


def standardised(returns: Returns) -> Array:
    """Each move over its standard deviation: the window's, or with decay the day before's."""
    moves = returns.moves
    if returns.decay == 1:
        return np.asarray((moves - moves.mean()) / (moves.std() or 1))
    variances = np.full(len(moves), np.mean(moves**2) or 1)
    for day, move in enumerate(moves[:-1].tolist()):
        variances[day + 1] = returns.decay * variances[day] + (1 - returns.decay) * move**2
    return np.asarray(moves / np.sqrt(variances.clip(variances[0] / 100)))


def fat_tail_warning(fits: Mapping[str, Fit]) -> Iterator[Finding]:
    kurtoses = {}
    for name, fit in fits.items():
        if type(fit.asset) is GBM and "vol" in fit.fitted and len(fit.returns.dates) > _FEWEST:
            squares = standardised(fit.returns) ** 2
            kurtosis = np.mean(squares**2) / (np.mean(squares) ** 2 or 1)
            if kurtosis - 3 > max(_LEAST_EXCESS, _STANDARD_ERRORS * math.sqrt(24 / len(squares))):
                kurtoses[name] = kurtosis
    if kurtoses:
        yield (
            Finding(
                "fat-tails",
                f"The returns of {listed(list(map(shown, kurtoses)), 3)} have fat tails: a "
                f"kurtosis of up to {max(kurtoses.values()):.1f}, where gbm assumes 3. So gbm "
                'understates the far tail. Set model = "garch".',
            )
        )
