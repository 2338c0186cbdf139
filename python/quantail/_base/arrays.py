"""Arrays of numbers, and checks on those that users give or their functions return."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quantail._base.errors import InputError, shown

Array = NDArray[np.float64]
_MOST_NAMED = 20


def require_function(key: str, function: object, description: str) -> None:
    if not callable(function):
        raise InputError(f"{key} = {shown(function)} cannot be called. Give {description}.")


def real_values(name: str, output: object, inputs: Array) -> Array:
    """What a function returned, as one number for each row of `inputs`."""
    count = len(inputs)
    try:
        array = np.asarray(output)
    except ValueError:  # ragged
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} returned {shown(output)}. It must return {count} real numbers.")
    if array.shape != (count,):
        raise InputError(
            f"{name} returned shape {array.shape} for an input of shape {inputs.shape}. "
            f"It must return shape {(count,)}: one value for each row."
        )
    result = array.astype(np.float64, copy=False)
    if isinstance(output, np.ma.MaskedArray):
        result = np.where(np.ma.getmaskarray(output), np.nan, result)
    return result


def point_in_words(point: Array, names: Sequence[str] | None = None) -> str:
    if names and len(names) <= _MOST_NAMED:
        return ", ".join(f"{name} = {x!r}" for name, x in zip(names, point.tolist(), strict=True))
    return np.array2string(point, precision=4, threshold=8, max_line_width=999)


def finite_values(name: str, output: object, inputs: Array) -> Array:
    result = real_values(name, output, inputs)
    if not np.isfinite(result).all():
        bad = np.flatnonzero(~np.isfinite(result))
        kind = "NaN" if np.isnan(result[bad[0]]) else "an infinity"
        example = point_in_words(inputs[bad[0]])
        raise InputError(
            f"{name} returned {kind} at {example}; {len(bad)} of its {len(inputs)} values are not "
            "finite. It must be finite everywhere, since the tails are sampled on purpose."
        )
    return result


def finite_array(key: str, given: object) -> Array:
    """A user's list of numbers."""
    try:
        array = np.asarray(list(given) if isinstance(given, Iterator) else given)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key} = {shown(given)} is not a list of numbers. Give one.") from None
    if isinstance(given, np.ma.MaskedArray):
        array[np.ma.getmaskarray(given)] = np.nan
    array = array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
    if array.ndim != 1 or not array.size:
        raise InputError(f"{key} has the shape {array.shape}. Give a flat list of at least one.")
    if len(bad := np.flatnonzero(~(abs(array) < 1e290))):
        raise InputError(
            f"{len(bad):,} of the {len(array):,} {key} are NaN, infinite or near overflow, the "
            f"first at index {bad[0]}. "
            "Leaving them out could bias the tail, so correct them, or remove them yourself."
        )
    return array


def checked_psi(psi: Callable[[Array], ArrayLike]) -> Callable[[Array], Array]:
    """The core gives psi losses below the tail too, and itself checks those that count."""
    require_function("psi", psi, "a function that maps an array of losses to an array")

    def psi_values(losses: Array) -> Array:
        with np.errstate(all="ignore"):
            return real_values("psi", psi(losses), losses)

    return psi_values
