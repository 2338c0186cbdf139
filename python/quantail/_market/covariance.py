"""The mean and the covariance of a user's normal factors."""

from typing import Any

import numpy as np

from quantail._base import limits
from quantail._base.arrays import Array, finite_array
from quantail._base.errors import InputError, shown

_ROUNDING = 1e-7  # in a correlation, as single precision leaves
_NO_VARIANCE = 1e-12


def checked_moments(dimension: int, mean: Any, cov: Any) -> tuple[Array, Array]:
    """A `dimension` of 1 gives way to theirs."""
    are_labelled = hasattr(cov, "columns") and hasattr(mean, "index") and hasattr(mean, "name")
    if are_labelled and list(cov.columns) != list(mean.index):
        raise InputError("mean and cov have different labels. Put them in one order.")
    means = finite_array(
        "mean", np.ravel(0 if mean is None else mean) if np.ndim(mean) == 0 else mean
    )
    size = dimension if dimension > 1 else len(means)
    if cov is not None:
        try:
            cov = np.atleast_2d(np.array(cov, float))
        except (TypeError, ValueError):
            raise InputError(f"cov = {shown(cov)} is not a matrix of numbers.") from None
        size = size if size > 1 else len(cov)
    limits.require_within(
        size, limits.ASSETS_IN_A_MATRIX, "factors with a covariance", "Use fewer."
    )
    matrix: Array = np.eye(size) if cov is None else cov
    is_one_for_all = np.ndim(mean) == 0
    if matrix.shape != (size, size) or not (is_one_for_all or len(means) == size):
        raise InputError(
            f"{size} factor(s) need as many means and a {size} by {size} cov, not {len(means)} and "
            f"the shape {matrix.shape}."
        )
    if not np.isfinite(matrix).all() or np.diag(matrix).min() < 0:
        raise InputError("cov must be finite, with no variance below 0.")
    return np.broadcast_to(means, size), matrix


def covariance_root(cov: Array) -> Array:
    """A matrix R with R R' = cov, and a column for each direction that has any variance, the
    largest first. It goes by the correlations, so that no factor's unit matters."""
    stdevs = np.sqrt(np.diag(cov))
    units = np.where(stdevs > 0, stdevs, 1)
    matrix = cov / np.outer(units, units)
    if abs(matrix - matrix.T).max() > _ROUNDING:
        raise InputError("cov is not symmetric.")
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -_ROUNDING * len(cov):
        raise InputError(
            "no factors can have this cov: its correlations have the eigenvalue "
            f"{eigenvalues[0]:.3g}."
        )
    kept = np.flatnonzero(eigenvalues > _NO_VARIANCE * len(cov))[::-1]
    root: Array = stdevs[:, None] * vectors[:, kept] * np.sqrt(eigenvalues[kept])
    return root if len(kept) else np.zeros((len(cov), 1))
