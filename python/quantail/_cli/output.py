"""What the commands share: where a result goes."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

import click

from quantail._base.errors import Faults, InputError
from quantail._io import files
from quantail._results import text
from quantail._results.plain_data import to_json
from quantail._results.result import Result

if TYPE_CHECKING:
    from quantail._results.backtest import Backtest
    from quantail._results.backtest_comparison import BacktestComparison
    from quantail._results.tabular import Tabular

F = TypeVar("F", bound=Callable[..., Any])

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON in place of the table."
)
levels_option = click.option(
    "--level", "levels", metavar="L", multiple=True, help="0.99 or 99%. May be repeated."
)
confidence_option = click.option(
    "--confidence", metavar="C", default="0.95", help="Of the intervals.  [default: 0.95]"
)
horizon_option = click.option("--horizon", metavar="H", help="In place of the book's, like 10bd.")
date_order_option = click.option(
    "--date-order", metavar="dmy|mdy", help="Of a table's dates, if it does not show it."
)
seed_option = click.option("--seed", metavar="S", help="Repeats an earlier run.  [default: fresh]")


def options(command: F) -> F:
    command = click.option("--csv", metavar="FILE", help="Also write the figures as a table.")(
        command
    )
    return json_option(
        click.option("--report", metavar="FILE.html", help="Also write a page with charts.")(
            command
        )
    )


def precision_options(of_tolerance: str, of_evaluations: str) -> Callable[[F], F]:
    """Each argument ends the help of its option."""
    each = (
        click.option(
            "--rel-tol", metavar="X", help=f"Stop at this relative half-width.  {of_tolerance}"
        ),
        click.option(
            "--abs-tol", metavar="X", help="Stop at this half-width, in units of the loss."
        ),
        click.option("--evaluations", metavar="N", help=f"The most to spend. {of_evaluations}"),
        confidence_option,
        seed_option,
        click.option("--threads", metavar="T", help="[default: all usable cores]"),
    )

    def add(command: F) -> F:
        for option in reversed(each):
            command = option(command)
        return command

    return add


def require(*, converged: bool) -> None:
    if not converged:
        raise SystemExit(NOT_CONVERGED)


def table_options(command: F) -> F:
    command = click.option(
        "--encoding", metavar="NAME", help="Of a file that is not Unicode, like cp1250."
    )(command)
    return click.option(
        "--decimal", metavar=".|,", help="The decimal mark, if the file does not show it."
    )(command)


def say(words: str) -> None:
    """On standard output. A reader that has left, as `head` does, is no error."""
    try:
        click.echo(words)
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output cannot be written ({error.strerror}).") from None


def remark(words: str) -> None:
    """On standard error, whose own failure there is nowhere to report."""
    try:
        click.echo(words, err=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python would try the stream again on its way out, and print a traceback."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        remark(text.warning(warning))


@dataclass(frozen=True)
class Output:
    as_json: bool
    report: str | None
    csv: str | None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Output:
        return cls(options.pop("as_json"), options.pop("report"), options.pop("csv"))

    def require_writable(self, inputs: Iterable[Path]) -> None:
        if self.report is not None and not self.report.lower().endswith((".html", ".htm")):
            raise InputError(f"--report {self.report} must end in .html.")
        used = list(inputs)
        for path in (self.report, self.csv):
            if path is not None:
                files.require_writable(path, used)
                used.append(Path(path))

    def deliver(
        self,
        result: Result | Backtest | BacktestComparison | Tabular,
        title: str,
        since: Result | None = None,
    ) -> None:
        """Each place is tried, so that one full disk or closed pipe loses nothing else."""
        table = text.table(result) if isinstance(result, Result) else result._table()
        faults = Faults()
        with faults.at():
            say(to_json(result.to_dict()) if self.as_json else table)
        warn(result.warnings)
        if self.csv:
            with faults.at():
                result.to_csv(self.csv)
        if self.report:
            with faults.at():
                if since and isinstance(result, Result):
                    result.report(self.report, title, since=since)
                else:
                    result.report(self.report, title)
        faults.raise_any()
