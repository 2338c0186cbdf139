"""The example books and their reference values, for the benchmarks and the tests."""

import json
from pathlib import Path
from typing import Any

import quantail as qt
from quantail._portfolio.examples import example_path

EXPECTED, _OF_THE_DESK = (
    json.loads((Path(__file__).parents[1] / "tests/data" / name).read_text())
    for name in ("expected.json", "expected-desk.json")
)


def example(name: str) -> qt.Book:
    return qt.load(example_path(name))


def reference(name: str, level: float) -> dict[str, Any]:
    return next(row for row in (EXPECTED | _OF_THE_DESK)[name] if row["level"] == level)


def scenarios_needed(name: str, level: float, tolerance: float) -> float:
    """By plain sampling, for that relative half-width on both measures at 95% confidence."""
    row = reference(name, level)
    return max(
        (1.96 * row[m]["plain_sd"] / (tolerance * row[m]["value"])) ** 2 for m in ("var", "cvar")
    )
