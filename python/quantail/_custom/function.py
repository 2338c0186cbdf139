"""A user's own loss function."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from quantail._base import values
from quantail._base.arrays import Array, require_function
from quantail._base.errors import InputError, shown
from quantail._custom.compiled import address_and_arity
from quantail._market.laws import Law, checked_law


def _distinct_names(given: object) -> tuple[str, ...]:
    names = tuple(map(values.label, [given] if isinstance(given, str) else values.items(given)))
    if not names or len(set(names)) < len(names):
        raise ValueError("must list some names, with no two alike.")
    return names


@dataclass(frozen=True)
class CustomLoss:
    """A loss given as a function of random factors.

    Parameters
    ----------
    function
        Maps an ``(n, dimension)`` array to ``n`` losses. It is called from the thread that calls
        `estimate`, so it need not be thread-safe. A NaN, an infinity or another shape is an
        `InputError`. An exception that it raises reaches the caller. It must give one value
        for one point: for a simulation, use `NestedLoss`.

        It may return a column for each of several parts, as an array, a dict or a frame. The loss
        is their sum, and the result has their contributions.

        Or a numba ``cfunc``, or a ctypes or cffi function, which runs on every thread at once:
        ``double f(double *x)``, ``double f(double *x, int64 dimension)``, or
        ``void f(double *x, int64 count, int64 dimension, double *losses)``.
    law
        The law of a row, such as ``Normal(5)``.
    vectorized
        If false, the function takes one point, and returns one loss, or one for each part. The run
        then heeds Ctrl-C and its time limit between calls, and a checkpoint keeps each call. An
        exception gets a note of its point.
    names
        Of the factors. The result then has a ``tail``, which shows those that drive the loss.
    parts
        The names of an array's columns.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: (x**2).sum(axis=1), qt.Normal(5))
    >>> round(qt.estimate(loss, seed=1)[0.99].var.value, 1)
    15.1
    """

    function: Callable[[Array], Any]
    law: Law
    _: KW_ONLY
    vectorized: bool = True
    names: Sequence[str] | None = None
    parts: Sequence[str] | None = None

    def __post_init__(self) -> None:
        require_function(
            "function", self.function, "a function that maps an (n, dimension) array to n losses"
        )
        checked_law(self.law)
        values.checked("vectorized", self.vectorized, values.flag)
        for key in ("names", "parts"):
            if (given := getattr(self, key)) is not None:
                object.__setattr__(self, key, values.checked(key, given, _distinct_names))
        if self.names and len(self.names) != self.law.dimension:
            raise InputError(
                f"names = {shown(self.names)} has {len(self.names)} names for "
                f"{self.law.dimension} factor(s). Give one for each."
            )
        if address_and_arity(self.function) and self.parts:
            raise InputError("a compiled function returns one loss, and has no parts. Remove them.")
