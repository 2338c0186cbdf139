"""Chooses the levels of a nested run and their sizes, as it goes (Giles, 2015)."""

import math

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._methods.nested.levels import Level, LevelFactory
from quantail._methods.outcomes import to_estimate
from quantail._results.result import Milestone

# The base level's noise may have this share of the loss's variance, for each unit of the relative
# error that is aimed at. With no tolerance, that is taken to be 5 over the root of the budget.
_NOISE_PER_ERROR, _MOST_NOISE = 5.0, 0.05
_BUDGET_PER_DRAW = 8_000  # at least, for each inner draw of the base level
_SHARE_TO_PROBE, _SHARE_TO_LEARN = 0.02, 0.15
_FEWEST_TO_LEARN, _MOST_TO_LEARN = 3_328, 12_288
_GRID_BELOW, _GRID_ABOVE = 10, 6  # mean excesses from VaR
_FIRST_SIZES = (32, 8)  # of each replicate of a new level, or less if that is too dear
_MOST_AT_ONCE = 2**15
_MOST_FOR_A_NEW_LEVEL = 0.15  # of what is left
_BIAS_PER_ERROR = 0.5  # the most that is let be, beside the standard error that is aimed at
_SIGNIFICANT = 2.0  # standard errors
_FEWEST_ROUNDS = 3  # since a first, small sample may agree with itself by chance


class Plan:
    def __init__(self, factory: LevelFactory, settings: _core.Settings) -> None:
        self._factory, self._settings = factory, settings
        self._critical = _core.critical_value(_core.selected_kernels(), settings.confidence)
        self._rule = _core.StoppingRule(settings.rel_tol, settings.abs_tol)
        self._grids: list[tuple[float, float]] = []
        self.learned: _core.Estimation | None = None
        self.levels: list[Level] = []
        self.base, self._set_size = 0, 1
        self.figures: list[_core.MultilevelFigure] = []  # VaR and CVaR at each level, in turn
        self.estimates: list[_core.Estimate] = []
        self.milestones: list[list[Milestone]] = [[] for _ in settings.levels]

    @property
    def _left(self) -> int:
        return self._settings.budget - self._factory.spent

    def learn(self, settings: _core.Settings) -> None:
        """Learn the proposal. The pilot takes fewer inner draws if it cannot afford more."""
        inner, share = self._quiet_count(), _SHARE_TO_LEARN * self._settings.budget
        self._set_size = inner // 2
        while inner > 2 and share < inner * _FEWEST_TO_LEARN:
            inner //= 2
        settings.budget = int(min(share / inner, _MOST_TO_LEARN))
        self.learned = self._factory.learn(inner, settings)
        for found in self.learned.outcome.levels:
            var = found.figures.var.value
            scale = found.figures.mean_excess or 1e-3 * abs(var) or 1e-9
            step = (_GRID_BELOW + _GRID_ABOVE) * scale / _core.grid_nodes
            self._grids.append((var - round(_GRID_BELOW * scale / step) * step, step))

    def _quiet_count(self) -> int:
        """Return the base level's inner draws, which are enough to make the noise small."""
        budget, inner = self._settings.budget, 4
        allowed = min(
            _NOISE_PER_ERROR * (self._settings.rel_tol or 5 / math.sqrt(budget)), _MOST_NOISE
        )
        each = int(min(max(_SHARE_TO_PROBE * budget / 64 / _core.replicates, 2), 8))
        while 2 * inner * _BUDGET_PER_DRAW <= budget:
            self._factory.draw(probe := self._factory.level(inner, inner // 2, None, []), each)
            total, noise = probe.core.variances
            if noise <= allowed * total:
                break
            inner *= 2
        return inner

    def run(self) -> None:
        for sets in (2, 4):
            self._add_level(sets * self._set_size, _FIRST_SIZES[0], 1)
        while True:
            self._update()
            if self._rule.has_tolerance and self.is_converged():
                return
            if self._is_biased() and self._add_level(2 * self.levels[-1].inner, *_FIRST_SIZES):
                continue
            if not self._spend(np.nan_to_num(self._variances(self.base))):
                return

    def _add_level(self, inner: int, wanted: int, fewest: int) -> bool:
        each = min(int(_MOST_FOR_A_NEW_LEVEL * self._left / (inner * _core.replicates)), wanted)
        if each >= fewest:
            level = self._factory.level(inner, self._set_size, self.learned, self._grids)
            self._factory.draw(level, each)
            self.levels.append(level)
        return each >= fewest

    def _update(self) -> None:
        self._measure()
        costs = np.array([level.cost * level.each for level in self.levels])
        if not math.isnan(sum(figure.value for figure in self.figures)):
            efforts = [np.sqrt(self._variances(k) * costs).sum() for k in range(len(costs) - 1)]
            best = int(np.argmin(efforts))
            if efforts[best] < 0.8 * efforts[self.base]:  # coarse levels that no longer pay
                self.base = best
                self._measure()
        self.estimates = [figure.estimate(self.base, self._critical) for figure in self.figures]
        for k, marks in enumerate(self.milestones):
            var, cvar = map(to_estimate, self.estimates[2 * k : 2 * k + 2])
            marks.append(Milestone(self._factory.spent, var, cvar))

    def _measure(self) -> None:
        levels = [level.core for level in self.levels]
        self.figures = [
            figure
            for grid, confidence_level in enumerate(self._settings.levels)
            for figure in _core.multilevel_figures(levels, grid, 1 - confidence_level, self.base)
        ]

    def _variances(self, base: int) -> Array:
        """Return each level's variance, summed over the figures in units of their tolerances."""
        steps = np.repeat([step for _, step in self._grids], 2).tolist()
        variances = [
            figure.variances(base) / (self._rule.tolerance(figure.value) or step) ** 2
            for figure, step in zip(self.figures, steps, strict=True)
        ]
        total: Array = np.sum(variances, axis=0)
        return total

    @property
    def _affordable(self) -> float:
        """The factor by which the budget lets the evaluations grow."""
        return self._settings.budget / self._factory.spent

    def _decision(self) -> _core.StoppingDecision:
        return self._rule.decide(self.estimates, self._affordable)

    def is_converged(self) -> bool:
        is_early = self._rule.has_tolerance and len(self.milestones[0]) < _FEWEST_ROUNDS
        return self._decision().is_met and not is_early

    def _is_biased(self) -> bool:
        for figure in self.figures:
            (bias, noise), variance = figure.bias(), figure.variances(self.base).sum()
            aim = max(
                math.sqrt(variance / self._affordable),
                self._rule.tolerance(figure.value) / (self._critical + 1),
            )
            if bias > max(_BIAS_PER_ERROR * aim, _SIGNIFICANT * noise):
                return True
        return False

    def _spend(self, variances: Array) -> bool:
        """Draw the next round, and return false if none can be afforded.

        A level's optimal share of all that is spent is proportional to the square root of its
        variance times what it has cost.
        """
        costs, sizes = (
            np.array([getattr(level, key) for level in self.levels], float)
            for key in ("cost", "each")
        )
        spent = costs * sizes * (np.arange(len(costs)) >= self.base)
        # A round at most doubles the work, since the levels are chosen again after each. It must
        # be large enough for some level to gain a scenario.
        multiple = min(self._decision().next_round or 1, 1)
        more = min(max(multiple * spent.sum(), len(costs) * costs.max()), self._left)
        more = self._left if self._left < 1.5 * more and not self._rule.has_tolerance else more
        shares = np.sqrt(variances * spent)
        shares = shares / shares.sum() if shares.sum() > 0 else spent / spent.sum()
        # Each keeps a least share, since a variance that is low by chance would never be corrected.
        shares = np.maximum(shares, 0.03 * (spent > 0))
        lacking = (shares * (spent.sum() + more) - spent).clip(0)
        counts = (lacking / lacking.sum() * more // costs).astype(int).tolist()
        for level, count in zip(self.levels, counts, strict=True):
            for done in range(0, count, _MOST_AT_ONCE):
                self._factory.draw(level, min(count - done, _MOST_AT_ONCE))
        return any(counts)
