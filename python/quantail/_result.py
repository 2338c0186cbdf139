"""What a run returns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, is_dataclass
from typing import Any

from quantail import _text_report
from quantail._input import values
from quantail._paper.details import PaperDetails

_FORMAT = 1


@dataclass(frozen=True)
class Estimate:
    """A figure, its standard error and its interval. An end with no bound is infinite."""

    value: float
    stderr: float
    low: float
    high: float

    def __str__(self) -> str:
        return _text_report.with_error(self)


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """How far the intervals at one level can be trusted.

    Attributes
    ----------
    effective_scenarios
        The number of equally weighted tail scenarios that would be worth as much.
    largest_share
        The heaviest scenario's share of the tail's weight, or of its weighted excess.
    tail_index
        Hill's index of the weighted excesses. Above 0.7, their variance cannot be measured.
    disagreement
        How far the furthest of 32 scramblings lies from the others, in standard deviations.
        None for the paper's procedure, which has one sequence.
    trusted
        False if a check failed. The result's warnings then say which.
    """

    effective_scenarios: float
    largest_share: float
    tail_index: float
    disagreement: float | None
    trusted: bool


@dataclass(frozen=True)
class LevelResult:
    """The figures at one level. `paper` is filled in by the paper's procedure alone."""

    level: float
    var: Estimate
    cvar: Estimate
    diagnostics: Diagnostics
    paper: PaperDetails | None = None

    def __str__(self) -> str:
        return f"{_text_report.percent(self.level)}: VaR {self.var}, CVaR {self.cvar}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The figures of a run, and what is needed to repeat it. Index it by level: ``result[0.99]``.

    Attributes
    ----------
    levels
        The figures at each level, in the order asked for.
    evaluations
        Of the loss, pilot included.
    converged
        False if a tolerance was not reached.
    warnings
        Reasons to doubt the figures or the input, each with its fix.
    has_psi
        Whether each ``cvar`` is a Psi-CVaR.
    horizon
        How the book's horizon was read, in words. None for a custom loss.
    """

    levels: tuple[LevelResult, ...]
    evaluations: int
    converged: bool
    warnings: list[str]
    seed: int
    confidence: float
    method: str
    has_psi: bool
    instruction_set: str
    horizon: str | None
    version: str

    def __getitem__(self, level: float | str) -> LevelResult:
        wanted = values.checked("level", level, values.probability)
        nearest = min(self.levels, key=lambda row: abs(row.level - wanted))
        if abs(nearest.level - wanted) > 1e-15:
            known = ", ".join(str(row.level) for row in self.levels)
            raise KeyError(f"the level {level} was not estimated. This result has: {known}.")
        return nearest

    def __iter__(self) -> Iterator[LevelResult]:
        return iter(self.levels)

    def __len__(self) -> int:
        return len(self.levels)

    def __contains__(self, level: float | str) -> bool:
        try:
            self[level]
        except (KeyError, ValueError):
            return False
        return True

    def __repr__(self) -> str:
        return "\n".join([_text_report.table(self), *(f"Warning: {w}" for w in self.warnings)])

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON. A value that is not finite is None. No trajectory."""
        return {
            "format": _FORMAT,
            "version": self.version,
            "method": self.method,
            "has_psi": self.has_psi,
            "instruction_set": self.instruction_set,
            "horizon": self.horizon,
            "confidence": self.confidence,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "converged": self.converged,
            "warnings": list(self.warnings),
            "levels": [_plain(row) for row in self.levels],
        }


def _plain(value: object) -> Any:
    if is_dataclass(value):
        return {key: _plain(part) for key, part in vars(value).items() if key != "trajectory"}
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
