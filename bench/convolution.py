"""VaR and CVaR of a sum of independent terms, each a function of one normal, with no sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

Array = NDArray[np.float64]
Term = tuple[Callable[[Array], Array], int]  # a function, and how many copies are summed

_REACH = 11.0
_DAMPING = 24.0  # of what would wrap round (Grübel and Hermesmeier, 1999)


@dataclass(frozen=True)
class Exact:
    var: float
    cvar: float
    var_error: float
    cvar_error: float


def exact(terms: Sequence[Term], level: float) -> Exact:
    """By Richardson's extrapolation from two lattices. Each error is the size of that step."""
    span = 1e-3
    while np.isnan(_solve(terms, level, span, 2**11)[0]):
        span *= 2
    coarse, fine = (np.array(_solve(terms, level, 1.5 * span, cells)) for cells in (2**16, 2**17))
    step = (fine - coarse) / 3
    return Exact(*(fine + step), *abs(step))


@cache
def _normal_cells(count: int) -> tuple[Array, Array]:
    edges = np.linspace(0, _REACH, count // 2 + 1)
    places, chances = (edges[1:] + edges[:-1]) / 2, -np.diff(special.ndtr(-edges))
    return np.r_[-places, places], np.r_[chances, chances]


def _solve(terms: Sequence[Term], level: float, span: float, cells: int) -> tuple[float, float]:
    """The law is found on a lattice, up to half of `span` above the least loss. NaN if VaR is not.

    Each value is split between its two neighbours, which keeps the mean. So the far tail is not
    needed: E[(L - VaR)+] = E[L] - VaR + E[(VaR - L)+].
    """
    z, chances = _normal_cells(4 * cells)
    step, damping = span / cells, np.exp(-_DAMPING * np.arange(cells) / cells)
    transform, least, mean = np.ones(cells // 2 + 1, complex), 0.0, 0.0
    for function, copies in terms:
        values = function(z)
        least, mean = least + copies * values.min(), mean + copies * (values @ chances)
        below, part = np.divmod(np.minimum((values - values.min()) / step, cells), 1)
        law = np.bincount(below.astype(int), chances * (1 - part), cells + 2)
        law += np.bincount(below.astype(int) + 1, chances * part, cells + 2)
        transform *= fft.rfft(law[:cells] * damping) ** copies
    law = (fft.irfft(transform) / damping)[: cells // 2]
    losses, reached = least + step * np.arange(cells // 2), law.cumsum()
    if reached[-1] <= level:
        return np.nan, np.nan
    k = int(np.argmax(reached > level))
    var = losses[k] + step * (0.5 - (reached[k] - level) / law[k])
    return var, var + (mean - var + np.maximum(var - losses, 0) @ law) / (1 - level)
