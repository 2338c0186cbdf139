"""HTML: the report, the backtest's page, and the view in a notebook."""

from __future__ import annotations

import shlex
from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from quantail._results import text

if TYPE_CHECKING:
    from quantail._results.backtest import Backtest
    from quantail._results.backtest_comparison import BacktestComparison
    from quantail._results.result import LevelResult, Result

_MOST_ROWS = 12


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("quantail._results"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _verdict(result: Result) -> tuple[str, str]:
    if not all(row.diagnostics.trusted for row in result):
        return "bad", "Do not rely on these intervals: a check failed."
    if not result.converged:
        return "doubt", "The run ended before it reached its tolerance. The intervals still hold."
    if result.warnings:
        return "doubt", "The intervals passed every check, but read the warnings."
    return "good", "The intervals passed every check."


def _headline(result: Result) -> dict[str, object]:
    titles, *rows = text.headline_rows(result)
    return {
        "result": result,
        "titles": titles,
        "rows": rows,
        "verdict": _verdict(result),
        "run": text.run_in_words(result),
    }


def notebook_view(result: Result) -> str:
    parts = [
        (text.percent(row.level), text.contribution_rows(row, _MOST_ROWS))
        for row in result
        if row.contributions
    ]
    return _templates().get_template("notebook.html").render(parts=parts, **_headline(result))


def _bars(values: list[float]) -> list[tuple[float, float, bool]]:
    """Each one's left end and width, in percent, and whether it adds to the risk."""
    low, high = min([0, *values]), max([0, *values])
    scale = 100 / (high - low or 1)
    return [((min(value, 0) - low) * scale, abs(value) * scale, value > 0) for value in values]


def _explanation(row: LevelResult) -> dict[str, object]:
    names = text.largest_contributors(row, _MOST_ROWS)
    found: dict[str, object] = {
        "level": text.percent(row.level),
        "parts": text.contribution_rows(row, _MOST_ROWS),
        "bars": _bars([row.contributions[name].cvar.value for name in names]),
        "scenarios": [],
        "moves": [],
    }
    if tail := row.tail:
        means = {name: move.value for name, move in tail.moves.items()}
        found["scenarios"] = text.scenario_rows(tail, _MOST_ROWS, 4)
        found["moves"] = [
            (name, text.move(tail, name, means[name]))
            for name in text.largest_moves(tail, means, 10)
        ]
    return found


def _command(result: Result) -> str:
    """For a book, and a method that has a name."""
    arguments = dict(result.arguments)
    if not result.horizon or "(" in str(arguments.get("method")) or result.has_psi:
        return ""
    flags = [f"--level {row.level}" for row in result]
    flags += [
        f"--{key.replace('_', '-')} {shlex.quote(str(value))}" for key, value in arguments.items()
    ]
    return f"quantail run BOOK {' '.join(flags)} --seed {result.seed}"


def report(result: Result, title: str) -> str:
    from quantail._results import charts

    curve = convergence = ""
    if charts.has_tail_curve(result):
        curve = charts.svg(
            lambda figure: charts.tail_curve(figure.add_subplot(), result), (4.8, 3.4), "curve"
        )
    if all(row.convergence for row in result):
        convergence = charts.svg(
            lambda figure: charts.draw_convergence(figure, result), (4.8, 3.4), "convergence"
        )
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=title,
            curve=curve,
            convergence=convergence,
            explanations=[_explanation(row) for row in result if row.contributions],
            command=_command(result),
            percent=text.percent,
            **_headline(result),
        )
    )


def _backtest_chart(backtest: Backtest, name: str) -> str:
    from quantail._results import charts

    return charts.svg(lambda figure: charts.draw_backtest(figure, backtest), (9.6, 3.8), name)


def backtest_report(backtest: Backtest, title: str) -> str:
    page = _templates().get_template("backtest.html")
    return page.render(title=title, backtest=backtest, chart=_backtest_chart(backtest, "backtest"))


def comparison_report(compared: BacktestComparison, title: str) -> str:
    charts = {name: _backtest_chart(own, name) for name, own in compared.backtests.items()}
    page = _templates().get_template("comparison.html")
    return page.render(title=title, compared=compared, charts=charts)


def comparison_view(compared: BacktestComparison) -> str:
    return _templates().get_template("comparison_view.html").render(compared=compared)
