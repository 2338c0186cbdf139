"""The quantail command. Results go to standard output; all else goes to standard error."""

import json
from pathlib import Path

import click

from quantail import _core, _examples, _text_report
from quantail._book_file import load
from quantail._errors import InputError, located
from quantail._estimate import run as run_estimate
from quantail._paper import reproduce
from quantail._paper.printed_tables import EXAMPLES, STEPS
from quantail._progress import progress_bar
from quantail._settings import METHODS, usable_cores

_BAD_INPUT = 2
_NOT_CONVERGED = 3
_INTERRUPTED = 130


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}".replace("\n", "\n       "), err=True)
            ctx.exit(_BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(_core.version, message="quantail %(version)s")
def main() -> None:
    """Value-at-Risk and CVaR, with error bars.

    Exit status: 0 done, 2 bad input, 3 tolerance not reached, 130 interrupted.
    """


# Values stay text here, so that one set of checks serves Python and the command line.
@main.command()
@click.argument("book", required=False)
@click.option("--example", metavar="NAME", help="Run a shipped book in place of BOOK.")
@click.option("--level", "levels", metavar="L", multiple=True, help="0.99 or 99%. May be repeated.")
@click.option("--rel-tol", metavar="X", help="Stop at this relative half-width.  [default: 0.001]")
@click.option("--abs-tol", metavar="X", help="Stop at this half-width, in units of the loss.")
@click.option("--evaluations", metavar="N", help="The most to spend. Alone, it is spent in full.")
@click.option("--confidence", metavar="C", help="Of the intervals.  [default: 0.95]")
@click.option("--method", metavar="|".join(METHODS), default="auto", show_default=True)
@click.option("--seed", metavar="S", help="Repeats an earlier run.  [default: fresh]")
@click.option("--threads", metavar="T", help="[default: all usable cores]")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
def run(
    book: str | None, example: str | None, levels: tuple[str, ...], as_json: bool, **options: object
) -> None:
    """Estimate the VaR and CVaR of BOOK, a TOML file."""
    if book is not None and example is None:
        path = Path(book)
    elif example is not None and book is None:
        path = _examples.example_path(example)
    else:
        raise click.UsageError("Give either a BOOK file or --example NAME.")
    loaded = load(path)
    with progress_bar() as progress, located(str(path)):
        result = run_estimate(loaded, progress, levels=levels or None, **options)
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        click.echo(_text_report.table(result))
    for warning in result.warnings:
        click.echo(f"Warning: {warning}", err=True)
    if not result.converged:
        raise SystemExit(_NOT_CONVERGED)


@main.command()
@click.argument("name", required=False)
@click.argument("folder", type=click.Path(path_type=Path), default=".")
def examples(name: str | None, folder: Path) -> None:
    """List the shipped books, or copy NAME into FOLDER as a starting point."""
    if name is None:
        click.echo("\n".join(_text_report.columns(list(_examples.descriptions().items()), "<<")))
        click.echo("\nCopy one here with: quantail examples NAME", err=True)
    else:
        click.echo(_examples.copy_example(name, folder))


@main.command()
@click.option(
    "--example",
    "numbers",
    type=click.Choice(list(EXAMPLES)),
    multiple=True,
    help="May be repeated.  [default: all]",
)
@click.option(
    "--steps", type=click.Choice(STEPS), multiple=True, help="May be repeated.  [default: all]"
)
@click.option(
    "--seeds",
    type=click.IntRange(min=1),
    default=20,
    show_default=True,
    help="Runs behind each row.",
)
@click.option("--as-printed", is_flag=True, help="Follow the paper's formulas without corrections.")
@click.option("--threads", type=click.IntRange(1, 1024), help="[default: all usable cores]")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
def paper(
    numbers: tuple[int, ...],
    steps: tuple[int, ...],
    seeds: int,
    as_printed: bool,
    threads: int | None,
    as_json: bool,
) -> None:
    """Rerun the examples of Bardou, Frikha and Pagès (2009), beside their tables."""
    rows = []
    for number in numbers or EXAMPLES:
        found = list(
            reproduce.rerun(number, steps or STEPS, seeds, as_printed, threads or usable_cores())
        )
        rows += found
        if not as_json:
            click.echo(reproduce.table(number, found) + "\n")
    if as_json:
        click.echo(json.dumps({"seeds": seeds, "as_printed": as_printed, "rows": rows}, indent=2))
    else:
        click.echo(
            f"Ours is the mean over {seeds} seeds. Our ratio is plain sampling's variance over\n"
            "our mean squared error, step for step. "
            f"It is known to about {(2 / seeds) ** 0.5:.0%}."
        )
