"""Differences in VaR and CVaR between losses on the same weighted scenarios.

With Q(u) the loss that is passed with probability u, each figure is an L-statistic, the integral of
Q against a kernel G. A scenario of loss x and weight w then has the influence w times the integral
of G'(P(L > y)) over y < x (Serfling, 1980, chapter 8). The scatter of the replicates' influences
gives the error of any difference.

A small trade moves few scenarios across VaR, so a difference of two plain quantiles is noisy. VaR
therefore takes a kernel of the fourth order in ln u. Its width is chosen by Lepski's rule, and then
halved, which leaves its bias far below the noise.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.findings import Finding
from quantail._methods.draws import Drawn
from quantail._methods.explain.contributions import interval
from quantail._results.result import UNKNOWN, Estimate

_FEWEST_IN_A_WINDOW = 64
_MOST_WIDTHS = 9
_SIGNIFICANT = 3.3  # standard errors between the estimates of two neighbouring widths
_FEWEST_TO_DIFFER = 5  # effective scenarios, in the variance of a difference


class _Tail:
    """One loss's largest values, in falling order. A figure is an array: its value, and then each
    replicate's influence on it."""

    def __init__(self, drawn: Drawn, losses: Array, tail: float, widest: float) -> None:
        self._tail, self._size = tail, len(losses)
        order = np.argsort(-losses)
        masses = np.cumsum(drawn.weights[order]) / self._size
        reach = min(int(np.searchsorted(masses, tail * math.exp(widest))) + 2, self._size)
        self.is_reached = bool(masses[0] < tail < masses[-1])
        self._order, self._masses = order[:reach], masses[:reach]
        self._losses, self._weights = losses[self._order], drawn.weights[self._order]
        self._replicates = drawn.replicates[self._order].astype(np.intp)
        self.var = self.quantile(tail)
        self._ties = losses == self.var
        self._tie_terms = np.bincount(
            drawn.replicates[self._ties], drawn.weights[self._ties], _core.replicates
        ) * (_core.replicates / self._size)

    def quantile(self, tail: float) -> float:
        place = int(np.searchsorted(self._masses, tail, "right"))
        return float(self._losses[min(place, len(self._losses) - 1)])

    def _influences(self, terms: Array) -> Array:
        """From the terms of the largest losses. The others' are 0."""
        count = len(terms)
        sums = np.bincount(
            self._replicates[:count], self._weights[:count] * terms, _core.replicates
        )
        return (sums * (_core.replicates / self._size)).astype(float)

    def excess_terms(self) -> Array:
        """By scenario, in the order in which they were drawn."""
        terms = np.zeros(self._size)
        terms[self._order] = self._weights * (self._losses - self.var).clip(0)
        return terms

    def cvar(self) -> Array:
        influences = self._influences((self._losses - self.var).clip(0) / self._tail)
        return np.array([self.var + influences.mean(), *influences])

    def _window(self, width: float) -> slice:
        return slice(*np.searchsorted(self._masses, self._tail * np.exp([-width, width])).tolist())

    def count_within(self, width: float) -> int:
        return len(self._masses[self._window(width)])

    def smoothed_var(self, width: float) -> Array:
        window = self._window(width)
        masses, losses = self._masses[window], self._losses[window.start : window.stop + 1]
        gaps = -np.diff(losses, append=losses[-1])[: len(masses)]
        t = np.log(masses / self._tail) / width
        square = t * t
        below = 0.5 + 15 / 32 * t * (3 - square * (10 / 3 - 7 / 5 * square))
        density = 15 / 32 * (3 - square * (10 - 7 * square)) / (width * masses)
        terms = np.cumsum((density * gaps)[::-1])[::-1]
        influences = self._influences(np.concatenate([np.full(window.start, terms[0]), terms]))
        return np.array([losses[-1] + below @ gaps, *influences])

    def _errors_of_mass(self) -> tuple[float, float]:
        """Of the chances of passing VaR, and of reaching it."""
        above = self._influences(np.where(self._losses > self.var, 1.0, 0.0))
        return _scatter(above), _scatter(above + self._tie_terms)

    def has_an_atom(self) -> bool:
        return bool(self._ties.sum() > 2 and self._tie_terms.mean() > self._errors_of_mass()[0] / 4)

    def var_bounds(self, critical: float) -> tuple[float, float]:
        """Woodruff's (1952), which hold on a lattice too."""
        above, reached = self._errors_of_mass()
        for deviations in (critical, max(critical, _core.deviations_to_close)):
            low = self.quantile(self._tail + deviations * reached)
            if low != (high := self.quantile(max(self._tail - deviations * above, 0))):
                break
        return low, high

    def doubt(self) -> Finding | None:
        weights = self._weights[self._losses >= self.var]
        terms = self.excess_terms()
        if (count := weights.sum() ** 2 / (weights @ weights)) < _core.fewest_to_trust:
            return _too_narrow(
                "sparse-tail", f"the tail rests on about {count:.0f} effective scenarios"
            )
        if _core.tail_index(terms[terms > 0]) > _core.largest_tail_index:
            return _too_narrow("uneven-weights", "a few scenarios outweigh the rest")
        return None


def _too_narrow(code: str, cause: str) -> Finding:
    return Finding(code, f"{cause}, so the intervals may be too narrow. Allow more evaluations.")


def _scatter(influences: Array) -> float:
    return float(np.std(influences, ddof=1)) / math.sqrt(len(influences))


class Paired:
    """At one level. Each row of the scenarios' figures is a loss."""

    def __init__(self, drawn: Drawn, level: float, critical: float) -> None:
        self._critical, self._drawn = critical, drawn
        widest = min(1.0, -math.log(1 - level) / 2)
        self._tails = [_Tail(drawn, losses, 1 - level, widest) for losses in drawn.figures]
        self.is_reached = all(tail.is_reached for tail in self._tails)
        self._cvars = np.array([tail.cvar() for tail in self._tails])
        widths = [widest / 2**k for k in range(_MOST_WIDTHS)]
        self._widths = [
            width
            for width in widths
            if min(tail.count_within(width) for tail in self._tails) >= _FEWEST_IN_A_WINDOW
        ][::-1]
        self._is_plain = not self._widths or any(tail.has_an_atom() for tail in self._tails)
        self._vars = self._wider = self._narrowest = self._cvars
        if self.is_reached and not self._is_plain:
            self._choose_width()

    def _choose_width(self) -> None:
        last = len(self._tails) - 1
        pairs = {*pairwise(range(last + 1)), (0, last)}
        rounding = 1e-12 * abs(self._cvars[:, 0]).max()
        found: list[Array] = []
        for width in self._widths:
            own = np.array([tail.smoothed_var(width) for tail in self._tails])
            steps = [(own - found[-1])[b] - (own - found[-1])[a] for a, b in pairs] if found else []
            if any(abs(step[0]) > _SIGNIFICANT * _scatter(step[1:]) + rounding for step in steps):
                break
            found.append(own)
        self._narrowest, self._vars, self._wider = found[0], found[-2:][0], found[-1]

    def _estimate(self, figure: Array, others: Sequence[float]) -> Estimate:
        return interval(figure[0], math.hypot(_scatter(figure[1:]), *others), self._critical)

    def _between(self, value: float, low: float, high: float, fixed_error: float) -> Estimate:
        error, margin = (high - low) / 2 / self._critical, self._critical * fixed_error
        return Estimate(value, math.hypot(error, fixed_error), low - margin, high + margin)

    def change(self, a: int, b: int, fixed_error: float) -> tuple[Estimate, Estimate]:
        """In VaR and in CVaR, from loss `a` to `b`. `fixed_error` is that of today's values."""
        if not self.is_reached:
            return UNKNOWN, UNKNOWN
        cvar = self._estimate(self._cvars[b] - self._cvars[a], [fixed_error])
        if not self._is_plain:
            own = self._vars[b] - self._vars[a]
            step = self._wider[b] - self._wider[a] - own
            bias = math.sqrt(max(step[0] ** 2 - _scatter(step[1:]) ** 2, 0)) / 3
            return self._estimate(own, [bias, fixed_error]), cvar
        # The change in a quantile also lies within the changes in the scenarios.
        changes = self._drawn.figures[b] - self._drawn.figures[a]
        (low_a, high_a), (low_b, high_b) = (
            self._tails[k].var_bounds(self._critical) for k in (a, b)
        )
        value = self._tails[b].var - self._tails[a].var
        low = min(max(low_b - high_a, float(changes.min())), value)
        high = max(min(high_b - low_a, float(changes.max())), value)
        return self._between(value, low, high, fixed_error), cvar

    def figures(self, k: int, fixed_error: float) -> tuple[Estimate, Estimate]:
        """The VaR and CVaR of one loss. They differ from the first's by just its `change`."""
        if not self.is_reached:
            return UNKNOWN, UNKNOWN
        tail, cvar = self._tails[k], self._estimate(self._cvars[k], [fixed_error])
        if self._is_plain:
            return self._between(tail.var, *tail.var_bounds(self._critical), fixed_error), cvar
        own = self._narrowest[0] + self._vars[k] - self._vars[0]
        return self._estimate(own, [fixed_error]), cvar

    def doubts(self) -> Iterator[Finding]:
        if not self.is_reached:
            yield _too_narrow(
                "sparse-tail", "too few scenarios reached the tail to bound VaR and CVaR"
            )
            return
        yield from dict.fromkeys(filter(None, (tail.doubt() for tail in self._tails)))
        squares = (self._tails[-1].excess_terms() - self._tails[0].excess_terms()) ** 2
        rounding = 1e-9 * abs(self._cvars[:, 0]).max()
        if squares.max() > rounding**2 and squares.sum() < _FEWEST_TO_DIFFER * squares.max():
            yield _too_narrow("sparse-tail", "the change rests on a few scenarios")
