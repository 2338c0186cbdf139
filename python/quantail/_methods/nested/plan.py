"""Chooses the levels of a nested run and their sizes, as it goes (Giles, 2015)."""

import math

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._methods.nested.figures import Measure, measures
from quantail._methods.nested.levels import Level, LevelFactory
from quantail._results.result import Estimate, Milestone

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


class Plan:
    def __init__(self, factory: LevelFactory, settings: _core.Settings) -> None:
        self._factory, self._settings = factory, settings
        self._critical = _core.critical_value(_core.selected_kernels(), settings.confidence)
        self._grids: list[tuple[float, float]] = []
        self.learned: _core.Estimation | None = None
        self.levels: list[Level] = []
        self.base, self._set_size = 0, 1
        self.measures: list[Measure] = []  # VaR and CVaR at each level, in turn
        self.estimates: list[Estimate] = []
        self.milestones: list[list[Milestone]] = [[] for _ in settings.levels]

    @property
    def _left(self) -> int:
        return self._settings.budget - self._factory.spent

    def learn(self, settings: _core.Settings) -> None:
        """With fewer inner draws than the base level, if a pilot could not be afforded
        otherwise."""
        inner, share = self._quiet_count(), _SHARE_TO_LEARN * self._settings.budget
        self._set_size = inner // 2
        while inner > 2 and share < inner * _FEWEST_TO_LEARN:
            inner //= 2
        settings.budget = int(min(share / inner, _MOST_TO_LEARN))
        self.learned = self._factory.learn(inner, settings)
        for own in self.learned.outcome.levels:
            var = own.figures.var.value
            scale = own.figures.mean_excess or 1e-3 * abs(var) or 1e-9
            step = (_GRID_BELOW + _GRID_ABOVE) * scale / _core.grid_nodes
            self._grids.append((var - round(_GRID_BELOW * scale / step) * step, step))

    def _quiet_count(self) -> int:
        """The base level's inner draws."""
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
            if self.is_within_tolerance():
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
        if not math.isnan(sum(own.value for own in self.measures)):
            efforts = [np.sqrt(self._variances(k) * costs).sum() for k in range(len(costs) - 1)]
            best = int(np.argmin(efforts))
            if efforts[best] < 0.8 * efforts[self.base]:  # coarse levels that no longer pay
                self.base = best
                self._measure()
        self.estimates = [own.estimate(self.base, self._critical) for own in self.measures]
        for k, marks in enumerate(self.milestones):
            marks.append(Milestone(self._factory.spent, *self.estimates[2 * k : 2 * k + 2]))

    def _measure(self) -> None:
        self.measures = [
            own
            for k, (level, grid) in enumerate(zip(self._settings.levels, self._grids, strict=True))
            for own in measures(
                np.array([each.sums(k) for each in self.levels]), grid, 1 - level, self.base
            )
        ]

    def _tolerance(self, value: float) -> float:
        return max(self._settings.abs_tol, self._settings.rel_tol * abs(value))

    def _units(self) -> list[float]:
        """In which the figures' errors are summed."""
        steps = np.repeat([step for _, step in self._grids], 2).tolist()
        return [
            self._tolerance(own.value) or step
            for own, step in zip(self.measures, steps, strict=True)
        ]

    def _variances(self, base: int) -> Array:
        each = zip(self.measures, self._units(), strict=True)
        found: Array = np.sum([own.variances(base) / unit**2 for own, unit in each], axis=0)
        return found

    def is_within_tolerance(self) -> bool:
        """A first, small sample may agree with itself by chance."""
        return len(self.milestones[0]) > 2 and all(
            (tolerance := self._tolerance(own.value)) > 0 and own.high - own.value <= tolerance
            for own in self.estimates
        )

    def _is_biased(self) -> bool:
        growth = self._settings.budget / self._factory.spent
        for own in self.measures:
            (bias, noise), error = own.bias(), math.sqrt(own.variances(self.base).sum())
            aim = max(error / math.sqrt(growth), self._tolerance(own.value) / (self._critical + 1))
            if bias > max(_BIAS_PER_ERROR * aim, _SIGNIFICANT * noise):
                return True
        return False

    def _spend(self, variances: Array) -> bool:
        """As much again as so far. At best, a level's share of all that is spent goes as the root
        of its variance times what it has cost. Returns false if nothing more can be afforded."""
        costs, sizes = (
            np.array([getattr(own, key) for own in self.levels], float) for key in ("cost", "each")
        )
        spent = costs * sizes * (np.arange(len(costs)) >= self.base)
        more = min(spent.sum(), self._left)
        more = self._left if self._left < 1.5 * more and not self._tolerance(1) else more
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
