"""VaR and CVaR of losses that are already at hand, exactly, with intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.errors import InputError
from quantail._base.findings import Finding, merged
from quantail._methods.advice import at_a_level
from quantail._results.advice import low_level_warning
from quantail._results.result import Diagnostics, Estimate, LevelResult, Result

_INDEX_OF_INFINITE_VARIANCE = 0.5
_FEWEST_FOR_A_TAIL = (
    1000  # losses above the median; with fewer, Hill's index of a light tail is high
)


@dataclass(frozen=True)
class Question:
    levels: list[float]
    confidence: float
    psi: Callable[[Array], Array] | None = None


class Sample:
    """Losses, the largest first. `overlap` neighbours are worth one independent loss."""

    def __init__(self, losses: Array, weights: Array | None = None, overlap: int = 1) -> None:
        self.order = np.argsort(-losses, kind="stable")
        self.losses = losses[self.order]
        # Equal weights are counted, so that their sums are exact.
        self._weights = (
            np.ones(len(losses)) if weights is None else weights[self.order] / weights.max()
        )
        self._masses = np.cumsum(self._weights)
        self._is_weighted = bool(np.ptp(self._weights))
        self._overlap = overlap

    def _quantile(self, tail: float) -> float:
        """The lowest loss with at most `tail` above it. The slack forgives 1 - 0.9 < 0.1."""
        place = np.searchsorted(
            self._masses, (tail * (1 + 1e-12) + 2e-16) * self._masses[-1], "right"
        )
        return (
            math.inf
            if tail < 0
            else float(self.losses[place])
            if place < len(self.losses)
            else -math.inf
        )

    def tail_shares(self, level: float) -> Array:
        """Each loss's share of the tail. The ties at VaR fill what the larger ones leave."""
        var, shares = self.var(level), self._weights / (self._masses[-1] * (1 - level))
        above, ties = self.losses > var, self.losses == var
        result: Array = shares * (above + ties * max(1 - shares @ above, 0) / (shares @ ties))
        return result

    def var(self, level: float) -> float:
        return max(self._quantile(1 - level), float(self.losses[-1]))

    def error_of_mean(self, terms: Array) -> float:
        shares = self._weights / self._masses[-1]
        unit = abs(terms).max() or 1
        deviations = shares * (terms - shares @ terms) / unit
        return float(unit * math.sqrt(self._overlap * (deviations @ deviations)))

    def _var_estimate(self, level: float, confidence: float) -> Estimate:
        """Between order statistics, by the binomial law. Weights set its effective count."""
        from scipy import special, stats

        var, tail, side = self.var(level), 1 - level, (1 - confidence) / 2
        count = len(self.losses) / self._overlap
        if self._is_weighted and (
            error := self.error_of_mean(np.where(self.losses >= var, 1.0, 0.0))
        ):
            mass = (self._weights @ (self.losses >= var)) / self._masses[-1]
            count = min(mass * (1 - mass) / error**2, 1e15)
        count = max(round(count), 1)
        fewest, most = stats.binom.ppf([side, 1 - side], count, tail)
        low, high = (
            min(self._quantile(most / count), var),
            max(self._quantile((fewest - 1) / count), var),
        )
        halves = [half for half in (var - low, high - var) if half < math.inf]
        error = sum(halves) / len(halves) / -float(special.ndtri(side)) if halves else math.inf
        return Estimate(var, error if error or len(halves) == 2 else math.inf, low, high)

    def figures(self, level: float, question: Question) -> tuple[LevelResult, list[Finding]]:
        """And the reasons to doubt them."""
        var = self._var_estimate(level, question.confidence)
        in_tail = self.losses >= var.value
        psi_values = question.psi(self.losses[in_tail]) if question.psi else self.losses[in_tail]
        if not np.isfinite(psi_values).all():
            raise InputError(
                "psi is not finite at or above VaR. It must be finite on the whole tail."
            )
        excesses = np.zeros(len(self.losses))
        excesses[in_tail] = (psi_values - psi_values[-1]) / (1 - level)
        terms = np.sort(abs(excesses) * self._weights / self._masses[-1])[::-1]
        terms = terms[terms > 0]
        mean_excess = float(excesses @ (self._weights / self._masses[-1]))
        value, error = float(psi_values[-1]) + mean_excess, self.error_of_mean(excesses)
        effective = _effective(self._weights[in_tail]) / self._overlap
        half = critical_value(question.confidence, effective) * error
        # The mean excess is skewed to the right, so its top is taken on a log scale.
        rise = (
            mean_excess * math.expm1(min(half / mean_excess, 50))
            if mean_excess > 0 and not question.psi
            else half
        )
        high = value + rise if var.high < math.inf else math.inf
        cvar = Estimate(
            value,
            error or (0.0 if high < math.inf else math.inf),
            value - half if question.psi else max(value - half, var.low),
            high if question.psi else max(high, var.high),
        )

        index = _core.tail_index(terms)
        doubts = []
        if var.high == math.inf:
            doubts.append(
                Finding(
                    "sparse-tail",
                    "too few losses lie in the tail to bound VaR and CVaR from above. Give more, "
                    "or lower the level.",
                )
            )
        elif effective < _core.fewest_to_trust:
            doubts.append(
                Finding(
                    "sparse-tail",
                    f"the tail rests on about {effective:.0f} independent losses, so CVaR's "
                    "interval may be too narrow. Give more.",
                )
            )
        elif index > _core.largest_tail_index:
            doubts.append(
                Finding(
                    "heavy-tail",
                    f"a few losses outweigh the rest (the tail index is {index:.2f}), so CVaR's "
                    "interval may be too narrow.",
                )
            )
        elif cause := self._infinite_variance(question):
            doubts.append(cause)
        diagnostics = Diagnostics(
            effective_scenarios=effective,
            largest_share=float(terms[0] / terms.sum()) if len(terms) else 0.0,
            tail_index=index,
            disagreement=None,
            trusted=not doubts,
        )
        warnings = [
            *low_level_warning(level),
            *at_a_level(level, doubts),
        ]
        return LevelResult(level, var, cvar, diagnostics), warnings

    def _infinite_variance(self, question: Question) -> Finding | None:
        """A sample that lacks its rare, huge terms looks precise. Its bulk still shows the tail."""
        if self._is_weighted:
            if (index := _core.tail_index(self._weights)) <= _core.largest_tail_index:
                return None
            return Finding(
                "uneven-weights",
                f"a few weights outweigh the rest (their tail index is {index:.2f}), so their sum "
                "is poorly known, and the intervals may be too narrow. Sample nearer to the "
                "original law, or mix some of it in.",
            )
        above = self.losses - self.losses[len(self.losses) // 2]
        above = above[above > 0]
        if question.psi or len(above) < _FEWEST_FOR_A_TAIL:
            return None
        if (index := _core.tail_index(above)) <= _INDEX_OF_INFINITE_VARIANCE:
            return None
        return Finding(
            "heavy-tail",
            f"the losses have a tail index of {index:.2f}, so their variance may be infinite. "
            "CVaR is then usually too low, and its interval too narrow. VaR is not affected.",
        )

    def curve(self, lowest_level: float) -> tuple[tuple[float, float], ...]:
        chances = self._masses / self._masses[-1]
        wanted = np.geomspace(max(chances[0], 1e-14), max(0.5, 1 - lowest_level), 80)
        places = np.unique(np.searchsorted(chances, wanted).clip(max=len(chances) - 1))[::-1]
        return tuple(zip(self.losses[places].tolist(), chances[places].tolist(), strict=True))

    def result(self, question: Question, method: str, warnings: list[Finding]) -> Result:
        rows, doubts = zip(
            *(self.figures(level, question) for level in question.levels), strict=True
        )
        return Result(
            levels=rows,
            evaluations=len(self.losses),
            converged=True,
            warnings=merged([*warnings, *(doubt for each in doubts for doubt in each)]),
            seed=None,
            confidence=question.confidence,
            method=method,
            has_psi=question.psi is not None,
            instruction_set=_core.selected_kernels().name,
            horizon=None,
            version=_core.version,
            tail_curve=self.curve(min(question.levels)),
        )


def _effective(weights: Array) -> float:
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def critical_value(confidence: float, count: float) -> float:
    """Student's, for a mean of `count` losses."""
    from scipy import special

    return float(special.stdtrit(max(count - 1, 2), (1 + confidence) / 2))
