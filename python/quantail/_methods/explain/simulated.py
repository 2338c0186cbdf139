"""Contributions and tail scenarios of a simulation."""

from dataclasses import replace

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._methods.explain.parts import Parts, interval
from quantail._methods.explain.tails import separate_tails
from quantail._portfolio.checked import CheckedBook
from quantail._results.result import LevelResult, Tail, TailScenario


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
                contributions=parts.contributions(level.parts, row, self._critical),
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
        scenarios = []
        figures = level.sample_figures
        if spots and len(figures) and figures[:, 1].any():
            losses, weights = figures[:, 0], figures[:, 1] / figures[:, 1].sum()
            tails = separate_tails(level.sample_points, weights, self._loss)
            changes = level.sample_prices - list(spots.values())
            # The sample is small, so it is centred on the means that all the scenarios gave.
            losses += cvar - weights @ losses
            changes += [move.value for move in moves.values()] - weights @ changes
            shares = np.bincount(tails, weights)
            for rank, tail in enumerate(np.argsort(-shares)[: np.count_nonzero(shares)], 1):
                own = weights * (tails == tail) / shares[tail]
                means = dict(zip(spots, (own @ changes).tolist(), strict=True))
                scenarios.append(
                    TailScenario(f"Tail {rank}", float(shares[tail]), float(own @ losses), means)
                )
        return Tail(spots, moves, tuple(scenarios))
