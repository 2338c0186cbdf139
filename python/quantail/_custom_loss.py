"""A user's own loss function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quantail import _core
from quantail._errors import InputError, shown
from quantail._laws import Normal

Array = NDArray[np.float64]


@dataclass(frozen=True)
class CustomLoss:
    """A loss given as a vectorised function of random factors.

    Parameters
    ----------
    function
        Maps an ``(n, dimension)`` array to ``n`` losses. It is called from the thread that calls
        `estimate`, so it need not be thread-safe. A NaN, an infinity or another shape is an
        `InputError`. An exception that it raises reaches the caller unchanged.
    law
        The law of a row, such as ``Normal(5)``.
    """

    function: Callable[[Array], ArrayLike]
    law: Normal

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(
                f"function = {shown(self.function)} cannot be called. "
                "Give a function that maps an (n, dimension) array to n losses."
            )
        if not isinstance(self.law, Normal):
            raise InputError(f"law = {shown(self.law)} is not a law. Give one like Normal(5).")

    def _compile(self, kernels: _core.Kernels, seed: int) -> _core.Loss:
        return _core.PythonLoss(self._losses, self.law.dimension)

    def _losses(self, points: Array) -> Array:
        name = f"the loss function {getattr(self.function, '__name__', '')}".strip()
        return checked_output(name, self.function(points), points)


def checked_output(name: str, output: object, points: Array) -> Array:
    """What a user's function returned, as one finite number for each row of `points`."""
    count = len(points)
    try:
        array = np.asarray(output)
    except ValueError:  # ragged
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} returned {shown(output)}. It must return {count} real numbers.")
    if array.shape != (count,):
        raise InputError(
            f"{name} returned shape {array.shape} for an input of shape {points.shape}. "
            f"It must return shape {(count,)}: one value for each row."
        )
    result = array.astype(np.float64, copy=False)
    if isinstance(output, np.ma.MaskedArray):
        result = np.where(np.ma.getmaskarray(output), np.nan, result)
    if not np.isfinite(result).all():
        bad = np.flatnonzero(~np.isfinite(result))
        kind = "NaN" if np.isnan(result[bad[0]]) else "an infinity"
        example = np.array2string(points[bad[0]], precision=4, threshold=8, max_line_width=999)
        raise InputError(
            f"{name} returned {kind} at {example}; {len(bad)} of its {count} values are not "
            "finite. It must be finite everywhere, since the tails are sampled on purpose."
        )
    return result
