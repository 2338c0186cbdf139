"""The commands that give VaR and CVaR. Values stay text here, so one set of checks serves all."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from quantail._base.errors import located
from quantail._cli import output
from quantail._cli.progress import progress_bar
from quantail._methods.choice import METHODS, read_method
from quantail._methods.estimate import answer
from quantail._methods.explain.parts import KEYS
from quantail._methods.given_losses import from_losses
from quantail._methods.paper.method import Paper
from quantail._methods.request import Arguments
from quantail._methods.running.cluster import connected
from quantail._portfolio import examples
from quantail._portfolio.book import checked
from quantail._portfolio.book_file import read_book
from quantail._results.result import Interrupted


@click.command()
@click.argument("book", required=False)
@click.option("--example", metavar="NAME", help="Run a shipped book in place of BOOK.")
@output.horizon_option
@output.levels_option
@click.option("--rel-tol", metavar="X", help="Stop at this relative half-width.  [default: 0.001]")
@click.option("--abs-tol", metavar="X", help="Stop at this half-width, in units of the loss.")
@click.option("--evaluations", metavar="N", help="The most to spend. Alone, it is spent in full.")
@output.confidence_option
@click.option(
    "--method", metavar="M", default="auto", help=f"{', '.join(METHODS)}.  [default: auto]"
)
@click.option("--by", metavar="|".join(KEYS), help="Add contributions, and the tail's scenarios.")
@output.seed_option
@click.option("--threads", metavar="T", help="[default: all usable cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Evaluate the book on this Dask cluster.")
@click.option("--time-limit", metavar="SECONDS", help="Stop then, with the estimate so far.")
@click.option("--checkpoint", metavar="FILE", help="Save the run here as it goes, or resume it.")
@click.option("--warm-start", metavar="FILE", help="Start from the proposal of this saved result.")
@output.options
def run(
    book: str | None,
    example: str | None,
    levels: tuple[str, ...],
    horizon: str | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Estimate the VaR and CVaR of BOOK, a TOML file."""
    if book is not None and example is None:
        path = Path(book)
    elif example is not None and book is None:
        path = examples.example_path(example)
    else:
        raise click.UsageError("Give either a BOOK file or --example NAME.")
    out, loaded = output.Output.taken_from(options), checked(read_book(path, horizon))
    out.require_writable(
        [*loaded.files, *([Path(options["checkpoint"])] if options["checkpoint"] else [])]
    )
    if (
        out.report
        and options["by"] is None
        and not isinstance(read_method(options["method"]), Paper)
    ):
        options["by"] = "position"
    try:
        with (
            nullcontext() if scheduler is None else connected(scheduler) as client,
            progress_bar("evaluations") as progress,
            located(str(path)),
        ):
            if client and not client.nthreads():
                output.remark("The scheduler has no workers yet. Waiting for one.")
            given = Arguments(levels=levels or None, client=client, **options)
            result = answer(loaded, given, progress)
    except Interrupted as interrupt:
        output.Output(out.as_json, None, None).deliver(interrupt.result, path.stem)
        raise SystemExit(output.INTERRUPTED) from None
    out.deliver(result, path.stem)
    if not result.converged:
        raise SystemExit(output.NOT_CONVERGED)


@click.command()
@click.argument("file")
@click.option(
    "--pnl/--loss",
    default=None,
    help="Whether the values are profits or losses.  [default: losses]",
)
@output.levels_option
@click.option("--column", metavar="TITLE", help="Of the values, if the file has several.")
@click.option("--weights", metavar="TITLE", help="A column of relative probabilities.")
@output.confidence_option
@output.table_options
@output.options
def losses(file: str, levels: tuple[str, ...], **options: Any) -> None:
    """Give the VaR and CVaR of the losses in FILE."""
    out = output.Output.taken_from(options)
    out.require_writable([Path(file)])
    out.deliver(from_losses(file, levels or None, **options), Path(file).stem)
