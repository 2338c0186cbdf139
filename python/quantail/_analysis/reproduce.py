"""Reruns the paper's examples, and sets the figures beside its own."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from quantail._analysis.printed_tables import EXAMPLES, LEVELS, STEPS, Example
from quantail._methods.estimate import estimate
from quantail._methods.paper.method import Paper
from quantail._portfolio.book import Book
from quantail._portfolio.book_file import load
from quantail._portfolio.examples import example_path
from quantail._report.cells import Cell, Count, Fixed, Level
from quantail._report.model import Report, Section, Table
from quantail._results.result import Result

Row = dict[str, Any]
_MEASURES = ("var", "cvar")


def _run(book: Book, level: float, method: Paper, seed: int) -> Result:
    return estimate(book, level, method=method, seed=seed, threads=1)


def rerun(
    number: int, step_counts: Sequence[int], seeds: int, as_printed: bool, threads: int
) -> Iterator[Row]:
    """A row for each step count, level and change of measure."""
    example = EXAMPLES[number]
    book = load(example_path(example.book))
    pool = ThreadPoolExecutor(threads)
    changes = example.changes + (() if as_printed else example.our_changes)
    try:
        for steps, level, change in product(step_counts, LEVELS, changes):
            method = Paper(steps=steps, change=change, as_printed=as_printed)
            runs = list(pool.map(partial(_run, book, level, method), range(seeds)))
            keys = {"example": number, "steps": steps, "level": level, "change": change}
            yield keys | _score(example, steps, level, change, runs)
    finally:
        pool.shutdown(cancel_futures=True)


def _score(example: Example, steps: int, level: float, change: str, runs: list[Result]) -> Row:
    exact = example.exact[LEVELS.index(level)]
    printed = example.printed[len(LEVELS) * STEPS.index(steps) + LEVELS.index(level)]
    row: Row = {"not_converged": sum(not run.converged for run in runs)}
    row["trusted"] = all(run.trusted for run in runs)
    is_ours = change in example.our_changes
    column = 2 if is_ours else 2 + 2 * example.changes.index(change)
    # A mixture's pilot is no part of the paper's procedure, so all its evaluations count as steps.
    counted = float(np.mean([run.evaluations for run in runs])) if is_ours else steps
    for i, measure in enumerate(_MEASURES):
        found = np.array([getattr(run[level], measure).value for run in runs])
        squared_error, plain_sd = float(np.mean((found - exact[i]) ** 2)), exact[2 + i]
        row[measure] = {
            "paper": printed[i],
            "ours": float(found.mean()),
            "exact": exact[i],
            "paper_ratio": printed[column + i],
            "our_ratio": plain_sd**2 / counted / squared_error if plain_sd else None,
        }
    return row


def report(number: int, rows: Sequence[Row]) -> Report:
    example = EXAMPLES[number]
    has_changes = len({row["change"] for row in rows}) > 1
    keys = ["Steps", "Level", *(["Change"] if has_changes else [])]
    titles = [""] * len(keys) + [
        "VaR",
        "",
        "",
        "CVaR",
        "",
        "",
        "VaR ratio",
        "",
        "CVaR ratio",
        "",
        "",
    ]
    lines: list[list[Cell]] = [[*keys, *("paper", "ours", "exact") * 2, *("paper", "ours") * 2, ""]]
    for row in rows:
        cells: list[Cell] = [Count(row["steps"]), Level(row["level"])]
        cells += [row["change"]] if has_changes else []
        for found in (row[measure] for measure in _MEASURES):
            cells += [Fixed(found["paper"], 1), Fixed(found["ours"], 2), Fixed(found["exact"], 2)]
        for found in (row[measure] for measure in _MEASURES):
            ratio = found["our_ratio"]
            cells += [Fixed(found["paper_ratio"], 1), "-" if ratio is None else Fixed(ratio, 1)]
        failures = row["not_converged"]
        lines.append([*cells, f"{failures} not converged" if failures else None])
    table = Table(titles, lines, alignments=">" * (len(titles) - 1) + "<")
    return Report([Section([table], f"Example {number}: {example.book}. {example.note}".rstrip())])
