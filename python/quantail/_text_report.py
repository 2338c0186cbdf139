"""Results as plain text, each figure rounded to its error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quantail._result import Estimate, Result

_MOST_DIGITS = 12


def percent(probability: float) -> str:
    return f"{100 * probability:.12g}%"


def _formatter(estimate: Estimate) -> Callable[[float], str]:
    """Writes numbers down to the second significant digit of the standard error."""
    size, error = abs(estimate.value), estimate.stderr
    if not math.isfinite(error + estimate.high - estimate.low):
        return lambda x: f"{x:,.4g}" if math.isfinite(x) else "unbounded"
    if error <= size * 10.0**-_MOST_DIGITS:
        return lambda x: f"{x if abs(x) > error else 0:,.{_MOST_DIGITS}g}"
    decimals = 1 - int(f"{error:.1e}".partition("e")[2])

    def write(x: float) -> str:
        x = round(x, decimals) + 0.0  # adding 0 turns -0 into 0
        if decimals <= 9 and size < 1e15:
            return f"{x:,.{max(decimals, 0)}f}"
        exponent = int(f"{x:e}".partition("e")[2])
        return f"{x:.{max(exponent + decimals, 0)}e}" if x else "0"

    return write


def with_error(estimate: Estimate) -> str:
    """The value, plus or minus one standard error."""
    write = _formatter(estimate)
    return f"{write(estimate.value)} ± {write(estimate.stderr)}"


def columns(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Pads the cells. `alignments` has a "<" or ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map("{:{}{}}".format, row, alignments, widths)).rstrip() for row in rows]


def table(result: Result) -> str:
    rows = [("Level", "Measure", "Loss", "Std. error", f"{percent(result.confidence)} interval")]
    cvar = "Psi-CVaR" if result.has_psi else "CVaR"
    for row in result.levels:
        for level, name, estimate in ((percent(row.level), "VaR", row.var), ("", cvar, row.cvar)):
            write = _formatter(estimate)
            interval = f"{write(estimate.low)} to {write(estimate.high)}"
            rows.append((level, name, write(estimate.value), write(estimate.stderr), interval))
    verdict = "" if result.converged else " Not converged."
    return "\n".join(
        [
            *([f"Horizon: {result.horizon}", ""] if result.horizon else []),
            *columns(rows, "<<>><"),
            "",
            f"{result.evaluations:,} evaluations, method {result.method}, seed {result.seed}."
            + verdict,
        ]
    )
