"""The warning about a level that was probably meant as a tail probability."""

from collections.abc import Iterator

from quantail._base.findings import Finding
from quantail._report.numbers import percent


def low_level_warning(level: float) -> Iterator[Finding]:
    if level < 0.5:
        yield Finding(
            "low-level",
            f"The level {level:g} is below 0.5. A level is a confidence: for the worst "
            f"{percent(level)} of outcomes, use {1 - level:.12g}.",
        )
