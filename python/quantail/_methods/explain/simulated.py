"""Contributions and tail scenarios of a simulation."""

from dataclasses import replace

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._methods.explain.contributions import contributions, interval
from quantail._methods.explain.parts import Parts
from quantail._methods.explain.tails import tail_scenarios
from quantail._portfolio.checked import CheckedBook
from quantail._results.result import LevelResult, Tail


class Explainer:
    """`sampled` is the compiled book in the coordinates that the run drew."""

    def __init__(
        self, book: CheckedBook, compiled: _core.Book, sampled: _core.Loss, confidence: float
    ) -> None:
        kernels = _core.selected_kernels()
        self._book, self._compiled = book, compiled
        self._ordering = sampled if isinstance(sampled, _core.BridgeOrdering) else None
        self._of_normals = _core.NormalScores(kernels, sampled)
        self._critical = _core.critical_value(kernels, confidence)

    def explain(
        self, rows: tuple[LevelResult, ...], run: _core.Estimation, parts: Parts
    ) -> tuple[LevelResult, ...]:
        found = _core.explain(self._compiled, self._ordering, run, parts.indices)
        spots = self._book.definition.spots(self._compiled)
        return tuple(
            replace(
                row,
                contributions=contributions(parts.names, level.parts, row, self._critical),
                tail=self._tail(level, spots, row.cvar.value),
            )
            for row, level in zip(rows, found.levels, strict=True)
        )

    def _loss(self, leading: Array) -> Array:
        points = np.pad(leading, ((0, 0), (0, self._of_normals.dimension - leading.shape[1])))
        return np.nan_to_num(self._of_normals.evaluate(points)).clip(-1e300, 1e300)

    def _tail(self, level: _core.LevelExplanation, spots: dict[str, float], cvar: float) -> Tail:
        moves = {
            name: interval(mean - spot, error, self._critical)
            for (name, spot), (_, _, mean, error) in zip(spots.items(), level.prices, strict=True)
        }
        if not spots or not len(figures := level.sample_figures):
            return Tail(spots, moves, ())
        losses, weights = figures.T
        changes = level.sample_prices - list(spots.values())
        each = tail_scenarios(
            level.sample_points, weights, losses, changes, self._loss, cvar, moves
        )
        return Tail(spots, moves, each)
