"""Correlations from histories."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quantail._base.arrays import Array
from quantail._calibration.closing_times import summed
from quantail._calibration.garch import residuals, shock_chances
from quantail._calibration.returns import Returns
from quantail._market import GARCH, Asset

_RECENT_DECAY = 0.97


def fit_correlation(
    returns: Returns, assets: Sequence[Asset], summed_days: int = 1
) -> tuple[Array, float]:
    """The matrix, and the share of the way that it was shrunk.

    Under garch it joins the normals behind the shocks. It is then half the window's, and half that
    of recent days, since correlations cluster as volatilities do.
    """
    if not any(isinstance(asset, GARCH) for asset in assets):
        return _shrunk(summed(returns, summed_days))
    scores = np.column_stack(list(map(_normal_scores, assets, returns.moves.T)))
    of_scores = replace(returns, levels=np.vstack([0 * scores[0], scores.cumsum(axis=0)]), decay=1)
    of_scores = summed(of_scores, summed_days)
    matrix, shrinkage = _shrunk(of_scores)
    if returns.is_stressed:
        return matrix, shrinkage
    recent, _ = _sample(replace(of_scores, decay=_RECENT_DECAY))
    return _tidied((matrix + recent) / 2), shrinkage


def _normal_scores(asset: Asset, moves: Array) -> Array:
    from scipy import special

    if not isinstance(asset, GARCH) or not moves.any():
        return moves
    scores: Array = special.ndtri(
        shock_chances(asset, residuals(asset, moves)).clip(1e-9, 1 - 1e-9)
    )
    return scores


def _sample(returns: Returns) -> tuple[Array, Array]:
    """The weighted correlations, and the standardised moves."""
    weights, moves = returns.weights, returns.moves
    moves = moves - moves.mean(axis=0) if returns.decay == 1 else moves
    stdevs = np.sqrt(weights @ moves**2)
    scores = moves / np.where(stdevs > 0, stdevs, 1)
    return (scores.T * weights) @ scores, scores


def _tidied(matrix: Array) -> Array:
    np.fill_diagonal(matrix, 1)
    return np.clip((matrix + matrix.T) / 2, -1, 1)


def _shrunk(returns: Returns) -> tuple[Array, float]:
    """With more assets than days, the sample's matrix calls many books riskless. It is then shrunk
    towards the mean correlation, by the rule of Schäfer and Strimmer (2005).
    """
    weights, (matrix, scores) = returns.weights, _sample(returns)
    size, days = len(matrix), 1 / (weights @ weights)
    shrinkage = 0.0
    if size > days - 1 + 1e-9:
        pairs = ~np.eye(size, dtype=bool)
        noise = ((scores.T**2 * weights) @ scores**2 - matrix**2)[pairs].sum() / (days - 1)
        mean = matrix[pairs].mean()
        signal = ((matrix[pairs] - mean) ** 2).sum()
        shrinkage = float(np.clip(noise / signal, 0.01, 1)) if signal else 0.0
        matrix += shrinkage * (mean - matrix)
    return _tidied(matrix), shrinkage
