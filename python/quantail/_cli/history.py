"""The commands that look at price histories."""

from pathlib import Path
from typing import Any

import click

from quantail._analysis import fit_plot, fit_summary
from quantail._analysis.backtest.given import backtest_table
from quantail._analysis.backtest.models import compare
from quantail._analysis.backtest.rolling import Options, Rolling
from quantail._base.errors import located
from quantail._base.progress import progress_bar
from quantail._cli import output
from quantail._io.reader import Reader
from quantail._methods.settings import DEFAULT_LEVEL
from quantail._portfolio.book import checked
from quantail._portfolio.book_file import read_book
from quantail._results.backtest import Backtest
from quantail._results.backtest_comparison import BacktestComparison


@click.command()
@click.argument("book")
@output.horizon_option
@click.option("--plot", metavar="FILE.png", help="Also draw the fitted tails against the data.")
@output.json_option
@output.strict_option
def fit(book: str, horizon: str | None, plot: str | None, as_json: bool, strict: bool) -> None:
    """Show what was fitted for BOOK, from which dates, and what was dropped."""
    loaded = checked(read_book(book, horizon))
    found = fit_summary.summary(loaded)
    output.show(fit_summary.report(loaded, found), found if as_json else None)
    if plot is not None:
        output.warn(fit_plot.write_plot(loaded, plot))
    output.finish(strict=strict, trusted=found["trusted"])


@click.command()
@click.argument("file", metavar="BOOK")
@click.option("--level", metavar="L", help="[default: the book's highest, or 0.99]")
@click.option("--days", metavar="N", help="The last N.  [default: up to 1,000]")
@click.option("--method", metavar="M", default="auto", show_default=True, help="As for run.")
@click.option(
    "--model",
    "models",
    metavar="M",
    multiple=True,
    help="Compare these: gbm, garch, historical and so on. May be repeated.",
)
@click.option("--evaluations", metavar="N", help="For each day.  [default: to 0.5%, or 20,000]")
@output.seed_option
@click.option("--threads", metavar="T", help="[default: all usable cores]")
@output.horizon_option
@output.date_order_option
@output.table_options
@output.options
def backtest(
    file: str,
    method: str,
    models: tuple[str, ...],
    horizon: str | None,
    decimal: str | None,
    date_order: str | None,
    encoding: str | None,
    **options: Any,
) -> None:
    """Roll BOOK through its history, and test its forecasts.

    Or test your own: give a table with the columns var, loss or pnl, and perhaps date and cvar.
    """
    out, path = output.Output.taken_from(options), Path(file)
    if models and (method != "auto" or path.suffix.lower() != ".toml"):
        raise click.UsageError("--model needs a book, and no --method.")
    result: Backtest | BacktestComparison
    if path.suffix.lower() == ".toml":
        if decimal or date_order or encoding:
            raise click.UsageError("For a book, set decimal, date_order and encoding in its file.")
        book = read_book(path, horizon)
        out.require_writable(checked(book).files)
        with progress_bar("days") as progress, located(file):
            asked = Options(**options)
            result = (
                compare(book, models, asked, progress)
                if models
                else Rolling(book, method).run(asked, progress)
            )
    else:
        if horizon is not None:
            raise click.UsageError("--horizon is for a book. Forecasts have their own.")
        out.require_writable([path])
        reader = Reader.checked(Path(), decimal, date_order, encoding)
        result = backtest_table(file, options["level"] or DEFAULT_LEVEL, reader)
    out.deliver(result, f"Backtest of {path.stem}")
