"""The command that reruns the paper's examples."""

import click

from quantail._analysis import reproduce
from quantail._analysis.printed_tables import EXAMPLES, STEPS
from quantail._base.cores import usable_cores
from quantail._cli import output
from quantail._report.writers import text
from quantail._results.stored import to_json


@click.command()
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
@output.strict_option
def paper(
    numbers: tuple[int, ...],
    steps: tuple[int, ...],
    seeds: int,
    as_printed: bool,
    threads: int | None,
    as_json: bool,
    strict: bool,
) -> None:
    """Rerun the examples of Bardou, Frikha and Pagès (2009), beside their tables."""
    rows = []
    for number in numbers or EXAMPLES:
        found = list(
            reproduce.rerun(number, steps or STEPS, seeds, as_printed, threads or usable_cores())
        )
        rows += found
        if not as_json:
            output.say(text.figures(reproduce.report(number, found)) + "\n")
    if as_json:
        output.say(to_json({"seeds": seeds, "as_printed": as_printed, "rows": rows}))
    else:
        output.say(
            f"Ours is the mean over {seeds} seeds. Our ratio is plain sampling's variance over\n"
            "our mean squared error, step for step. Under the mixture, the pilot counts too.\n"
            f"It is known to about {(2 / seeds) ** 0.5:.0%}."
        )
    output.finish(strict=strict, trusted=all(row["trusted"] for row in rows))
