"""VaR and CVaR from the levels' sums, with the bias that is left.

With P(K) the law of a mean of K inner draws, a level gives P(K), and D(K) = P(K) - P(K / 2). The
base level and the differences above it sum to the finest law. Its bias falls as 1 / K (Gordy and
Juneja, 2010), so the finest difference, counted twice, cancels that (Lemaire and Pagès, 2017). What
is left falls faster, and the last two differences measure it.
"""

import math
from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._results.result import UNKNOWN, Estimate

_BANDWIDTH = 0.4  # of the mean excess over VaR
_FEWEST_NODES = 4  # in a bandwidth
# A bias is taken to fall this many times from one extrapolated level to the next, where theory
# says 4. If the differences clearly fall more slowly, their own ratio is taken, down to the second.
_USUAL_FALL, _LEAST_FALL = 3.0, 1.25
_CLEARLY = 4.0  # standard errors


@dataclass(frozen=True)
class Measure:
    """One figure. `effects` has each level's terms of it, in the loss's units: for the fine losses
    and then for the differences, a value for each replicate."""

    value: float
    effects: Array
    smoothing_bias: float = 0.0
    mean_excess: float = math.inf
    step: float = 0.0  # the finest difference in CVaR, which shows how large the noise still is

    def variances(self, base: int) -> Array:
        """Each level's share, if the levels below `base` are left out."""
        found: Array = combined(self.effects, base).var(axis=1, ddof=1) / _core.replicates
        return found

    def _last_differences(self) -> tuple[Array, Array]:
        """And their errors."""
        own = self.effects[-2:, 1]
        return own.mean(axis=1), own.std(axis=1, ddof=1) / math.sqrt(_core.replicates)

    def fall(self) -> float:
        (coarse, fine), errors = self._last_differences()
        if abs(fine) <= _CLEARLY * errors[1] or abs(coarse) + _CLEARLY * errors[0] >= 2 * abs(fine):
            return _USUAL_FALL
        return max(float(coarse / fine), _LEAST_FALL)

    def bias(self) -> tuple[float, float]:
        """Of the inner noise, and the error of that. It is no less than a term of the second order,
        which the differences miss while the noise is as large as the tail."""
        (coarse, fine), errors = self._last_differences()
        scale = 1 / (self.fall() - 1)
        measured = scale * abs(2 * fine - coarse)
        return max(measured, self.step**2 / self.mean_excess), scale * math.hypot(
            2 * errors[1], errors[0]
        )

    def estimate(self, base: int, critical: float) -> Estimate:
        if math.isnan(self.value):
            return UNKNOWN
        error, bias = math.sqrt(self.variances(base).sum()), self.bias()[0] + self.smoothing_bias
        half = float(critical * error + bias)
        return Estimate(self.value, math.hypot(error, bias), self.value - half, self.value + half)


def combined(terms: Array, base: int) -> Array:
    """Each level's own term, from its fine one and its difference."""
    found = terms[:, 1].copy()
    found[:base], found[base] = 0, terms[base, 0]
    found[-1] += terms[-1, 1]
    return found


def measures(
    sums: Array, grid: tuple[float, float], tail: float, base: int
) -> tuple[Measure, Measure]:
    """VaR and CVaR. `sums` are by level, fine or difference, replicate and node, as
    probabilities."""
    nodes = np.arange(float(_core.grid_nodes))
    masses, beyond = sums[..., :-1], sums[..., -1]
    law = combined(sums, base).mean(axis=1).sum(axis=0)
    # Rockafellar and Uryasev's function is least at VaR, and equals CVaR there.
    passing = np.cumsum(law[-2:0:-1])[::-1]
    excesses = np.append(np.cumsum(passing[::-1])[::-1], 0) + law[-1]
    place = int(np.argmin(nodes + excesses / tail))
    width = max(_BANDWIDTH * excesses[place] / tail, _FEWEST_NODES)
    width = min(width, place / 4, (len(nodes) - place) / 4)
    (var, density), (wider, _) = (
        _smoothed_quantile(law[:-1], tail, place, own) for own in (width, 2 * width)
    )
    if width < _FEWEST_NODES or not density > 0:
        unknown = Measure(math.nan, np.zeros(sums.shape[:-1]))
        return unknown, unknown
    low, step = grid
    above = masses @ _share_above((nodes - var) / width)
    excess = (masses @ (nodes - var).clip(0) + beyond) / tail
    cvar = var + combined(excess, base).mean(axis=1).sum()
    # The kernel's bias grows as its width to the fourth power. A kink makes that a square or less.
    blur = step * abs(np.nan_to_num(wider - var)) / 4
    scales = step * max(cvar - var, 1.0), step * abs(float(excess[-1, 1].mean()))
    return (
        Measure(low + step * var, step * above / density, blur, *scales),
        Measure(float(low + step * cvar), step * excess, step * density / tail / 8, *scales),
    )


def _share_above(t: Array) -> Array:
    """The integral of a kernel of the fourth order."""
    t = t.clip(-1, 1)
    return 0.5 + 15 / 32 * t * (3 - t**2 * (10 / 3 - 7 / 5 * t**2))


def _smoothed_quantile(law: Array, tail: float, near: int, width: float) -> tuple[float, float]:
    """The crossing that is nearest to a node, and the density there."""
    if width < _FEWEST_NODES:
        return math.nan, math.nan
    nodes = np.arange(len(law))
    places = np.linspace(near - 2 * width, near + 2 * width, 161)
    gaps = _share_above((nodes - places[:, None]) / width) @ law - tail
    crossings = np.flatnonzero((gaps[:-1] > 0) & (gaps[1:] <= 0))
    if not len(crossings):
        return math.nan, math.nan
    k = crossings[np.argmin(abs(places[crossings] - near))]
    density = float((gaps[k] - gaps[k + 1]) / (places[1] - places[0]))
    return float(places[k] + gaps[k] / density), density
