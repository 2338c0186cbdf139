"""Results as plain text, each figure rounded to its error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quantail._results.comparison import Comparison
    from quantail._results.result import Estimate, LevelResult, Result, Tail

_MOST_DIGITS = 12
_MOST_ROWS = 20
_USUAL_DURATION = 7  # years, which put a move in a rate beside one in a price


def printable(text: str) -> str:
    """One line, on which a name cannot move the cursor or change the colour."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warning(message: str) -> str:
    return printable(f"Warning: {message}")


def percent(probability: float) -> str:
    return f"{100 * probability:.12g}%"


def rounded(x: float) -> str:
    """To four digits, for a figure with no error of its own."""
    if not math.isfinite(x):
        return "unknown" if math.isnan(x) else "unbounded"
    return f"{float(f'{x:.4g}'):,.0f}" if 1e3 <= abs(x) < 1e15 else f"{x + 0.0:.4g}"


def amount(x: float | None) -> str:
    """For a figure that is exact: to the unit, and to four digits at least."""
    if x is None:
        return ""
    return f"{x:,.0f}" if 1e3 <= abs(x) < 1e15 else rounded(x)


def formatter(estimate: Estimate) -> Callable[[float], str]:
    """Writes numbers down to the second significant digit of the standard error."""
    size, error = abs(estimate.value), estimate.stderr
    if not math.isfinite(error + estimate.high - estimate.low):
        return rounded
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
    write = formatter(estimate)
    return f"{write(estimate.value)} ± {write(estimate.stderr)}"


def bounds(estimate: Estimate) -> str:
    write = formatter(estimate)
    return f"{write(estimate.low)} to {write(estimate.high)}"


def columns(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Pads the cells. `alignments` has a "<" or ">" for each column."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map("{:{}{}}".format, row, alignments, widths)).rstrip() for row in rows]


def headline_rows(result: Result) -> list[tuple[str, ...]]:
    loss = f"Loss ({result.currency})" if result.currency else "Loss"
    rows = [("Level", "Measure", loss, "Std. error", f"{percent(result.confidence)} interval")]
    for row in result.levels:
        for level, name, estimate in (
            (percent(row.level), "VaR", row.var),
            ("", cvar_name(result), row.cvar),
            *([("", "Capital", row.capital)] if row.capital else []),
        ):
            write = formatter(estimate)
            rows.append(
                (level, name, write(estimate.value), write(estimate.stderr), bounds(estimate))
            )
    return list(rows)


def loans_in_words(result: Result) -> str:
    """Empty unless it is of a loan book."""
    if result.expected_loss is None:
        return ""
    words = f"Capital is VaR less the expected loss, which is {amount(result.expected_loss)}."
    if not result.basel_capital:
        return words
    words += f"\nThe Basel IRB formula gives {amount(result.basel_capital)} at 99.9%."
    if 0.999 in result and (own := result[0.999].capital):
        words += f" The simulated capital is {own.value / result.basel_capital:.2f} times that."
    return words


def cvar_name(result: Result) -> str:
    return "Psi-CVaR" if result.has_psi else "CVaR"


def run_in_words(result: Result | Comparison) -> str:
    seed = "" if result.seed is None else f", seed {result.seed}"
    verdict = "" if result.converged else " Not converged."
    return f"{result.evaluations:,} evaluations, method {result.method}{seed}.{verdict}"


def largest_contributors(row: LevelResult, most: int) -> list[str]:
    return sorted(row.contributions, key=lambda name: -abs(row.contributions[name].cvar.value))[
        :most
    ]


def contribution_rows(row: LevelResult, most: int) -> list[tuple[str, ...]]:
    """The largest, and then the rest together."""
    names = largest_contributors(row, most)

    def share(cvar: float) -> str:
        return f"{cvar / row.cvar.value:.1%}" if row.cvar.value > 0 else ""

    parts = [(name, row.contributions[name]) for name in names]
    rows = [(name, str(part.var), str(part.cvar), share(part.cvar.value)) for name, part in parts]
    if others := len(row.contributions) - len(names):
        var = row.var.value - sum(part.var.value for _, part in parts)
        cvar = row.cvar.value - sum(part.cvar.value for _, part in parts)
        rows.append((f"{others:,} others", rounded(var), rounded(cvar), share(cvar)))
    return list(rows)


def standalone_rows(row: LevelResult, most: int) -> list[tuple[str, ...]]:
    """With titles. The largest, in their own order."""
    sizes = {name: own.cvar.value for name, own in row.standalone.items()}
    kept = set(sorted(sizes, key=lambda name: -sizes[name])[:most])
    rows: list[tuple[str, ...]] = [
        (
            f"At {percent(row.level)}",
            "VaR alone",
            "Contribution",
            "Gain",
            "CVaR alone",
            "Contribution",
            "Gain",
        )
    ]
    for name, own in row.standalone.items():
        parts = (own, own.contribution, own.diversification)
        figures = (str(getattr(part, key)) for key in ("var", "cvar") for part in parts)
        rows += [(name, *figures)] * (name in kept)
    return rows + [(f"{len(sizes) - most:,} smaller ones are left out", *[""] * 6)] * (
        len(sizes) > most
    )


def move(tail: Tail, name: str, change: float) -> str:
    spot = tail.spots[name]
    if name in tail.stdevs:
        return f"{change:+.4g} ({change / (tail.stdevs[name] or 1):+.1f} sd)"
    if name in tail.rates:
        return f"{1e4 * change:+.3g} bp"
    return f"{change / spot:+.1%}" if spot > 0 and change > -spot else f"{change:+.4g}"


def largest_moves(tail: Tail, moves: Mapping[str, float], most: int) -> list[str]:
    units = tail.spots | dict.fromkeys(tail.rates, 1 / _USUAL_DURATION) | tail.stdevs
    sizes = {name: abs(change / (units[name] or 1)) for name, change in moves.items()}
    # A volatility moves many times as far as its price, which it must not crowd out.
    least = (
        max((own for name, own in sizes.items() if not name.endswith(" implied vol")), default=0)
        / 5
    )
    return [name for name in sorted(sizes, key=lambda n: -sizes[n])[:most] if sizes[name] >= least]


def scenario_rows(tail: Tail, most: int, moves: int) -> list[tuple[str, ...]]:
    return [
        (
            scenario.name,
            f"{scenario.share:.0%}" if scenario.share >= 0.005 else "<1%",
            rounded(scenario.loss),
            ", ".join(
                f"{name} {move(tail, name, scenario.moves[name])}"
                for name in largest_moves(tail, scenario.moves, moves)
            ),
        )
        for scenario in tail.scenarios[:most]
    ]


def table(result: Result) -> str:
    lines = [f"Horizon: {printable(result.horizon)}", ""] if result.horizon else []
    lines += columns(headline_rows(result), "<<>><")
    lines += ["", loans_in_words(result)] if result.expected_loss is not None else []
    for row in result.levels:
        if row.contributions:
            titles = (f"By {result.by} at {percent(row.level)}", "VaR", "CVaR", "Share of CVaR")
            lines += ["", *columns([titles, *contribution_rows(row, _MOST_ROWS)], "<>>>")]
        if row.standalone:
            lines += ["", *columns(standalone_rows(row, 3 * _MOST_ROWS), "<>>>>>>")]
        if row.tail and row.tail.scenarios:
            titles = (
                f"The tail at {percent(row.level)}",
                "Share of the tail",
                "Mean loss",
                "Largest moves",
            )
            lines += ["", *columns([titles, *scenario_rows(row.tail, 12, 3)], "<>><")]
    return "\n".join([*lines, "", printable(run_in_words(result))])
