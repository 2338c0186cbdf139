"""HTML: the report, the backtest's page, and the view in a notebook."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from quantail._results import report_parts, text

if TYPE_CHECKING:
    from quantail._results.backtest import Backtest
    from quantail._results.backtest_comparison import BacktestComparison
    from quantail._results.result import Result
    from quantail._results.tabular import Tabular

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
    sound = (
        "The sampling error passed its checks. That says nothing of whether the model or the data "
        "are right."
    )
    return ("doubt", f"{sound} Read the warnings.") if result.warnings else ("good", sound)


def _headline(result: Result) -> dict[str, object]:
    titles, *rows = text.headline_rows(result)
    return {
        "result": result,
        "titles": titles,
        "rows": rows,
        "verdict": _verdict(result),
        "loans": text.loans_in_words(result),
        "run": text.run_in_words(result),
    }


def notebook_view(result: Result) -> str:
    parts = [
        (text.percent(row.level), text.contribution_rows(row, _MOST_ROWS))
        for row in result
        if row.contributions
    ]
    standalone = [report_parts.standalone(row) for row in result if row.standalone]
    view = _templates().get_template("notebook.html")
    return view.render(parts=parts, standalone=standalone, **_headline(result))


def report(
    result: Result, title: str, earlier: Result | None, background: report_parts.Background
) -> str:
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
            explanations=[
                report_parts.explanation(row) for row in result if row.contributions or row.tail
            ],
            facts=report_parts.facts(result, earlier),
            headline=report_parts.headline(result, earlier),
            background=background,
            warnings=[*result.warnings, *background.warnings],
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


def tabular_view(result: Tabular) -> str:
    return _templates().get_template("tabular_view.html").render(result=result)


def tabular_report(result: Tabular, title: str) -> str:
    return _templates().get_template("tabular.html").render(result=result, title=title)
