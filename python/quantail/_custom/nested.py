"""A loss that is itself found by simulation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quantail import _core
from quantail._base.arrays import Array, point_in_words, real_values, require_function
from quantail._base.errors import InputError
from quantail._custom.compiled import NESTED_FORMS, address_and_arity
from quantail._market.laws import Law, checked_law, flat_factors

_NAME = "the nested function"


@dataclass(frozen=True)
class NestedLoss:
    """The loss at the outer factors x is the mean of ``function(x, z)`` over the inner ones z.

    `estimate` chooses how many inner draws each scenario gets, on several levels. Its intervals
    include the bias that the inner noise leaves. Its ``evaluations`` count the rows that the
    function is given, and its ``rel_tol`` is 0.005 if no limit is given.

    Parameters
    ----------
    function
        Maps two arrays of ``n`` rows each to ``n`` values. All its randomness must come from z. It
        is called from the thread that calls `estimate`.

        Or a numba ``cfunc``, or a ctypes or cffi function, which runs on every thread at once:
        ``double f(double *x, double *z)``, or
        ``void f(double *x, double *z, int64 count, double *values)``.
    outer, inner
        The laws of a row of x and of z. Put the inner factors that matter most first.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.NestedLoss(lambda x, z: (x + z)[:, 0] ** 2 / 2 - 1, qt.Normal(1), qt.Normal(1))
    >>> round(qt.estimate(loss, 0.975, evaluations=10**6, seed=1)[0.975].cvar.value, 1)
    2.9
    """

    function: Callable[[Array, Array], ArrayLike]
    outer: Law
    inner: Law

    def __post_init__(self) -> None:
        require_function("function", self.function, "a function of two arrays, x and z")
        checked_law(self.outer)
        checked_law(self.inner)
        address_and_arity(self.function, NESTED_FORMS)

    def _values(self, x: Array, z: Array) -> Array:
        found = real_values(_NAME, self.function(x, z), x)
        if len(bad := np.flatnonzero(~np.isfinite(found))):
            raise InputError(
                f"{_NAME} returned {'NaN' if np.isnan(found[bad[0]]) else 'an infinity'} at x = "
                f"{point_in_words(x[bad[0]])} and z = {point_in_words(z[bad[0]])}. It must be "
                "finite everywhere, since the tails are sampled on purpose."
            )
        return found


@dataclass(frozen=True)
class InnerMean:
    """The mean over a run of each scenario's inner draws, which is a plain loss."""

    nested: NestedLoss
    first: int
    count: int
    set_size: int  # of the independent sets of Sobol points that they come in

    def _compile(self, kernels: _core.Kernels, seed: int) -> _core.Loss:
        nested = self.nested
        laws = flat_factors(nested.outer), flat_factors(nested.inner)
        compiled = address_and_arity(nested.function, NESTED_FORMS)
        function = (
            _core.NestedFunction(*compiled, *laws)
            if compiled
            else _core.NestedFunction(nested._values, *laws)
        )
        return _core.InnerMean(kernels, function, self.first, self.count, self.set_size)
