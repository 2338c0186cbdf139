"""Rows for data frames and CSV files."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quantail._results.result import Contribution, LevelResult, Result

Rows = list[dict[str, object]]


def result_rows(result: Result) -> Rows:
    """The book's own rows have no `part`."""
    rows: Rows = []
    for row in result.levels:
        parts: list[tuple[str | None, LevelResult | Contribution]] = [
            (None, row),
            *row.contributions.items(),
        ]
        for name, part in parts:
            for measure, estimate in (("var", part.var), ("cvar", part.cvar)):
                rows.append(
                    {"level": row.level, "part": name, "measure": measure, **vars(estimate)}
                )
        if row.capital:
            rows.append(
                {"level": row.level, "part": None, "measure": "capital", **vars(row.capital)}
            )
        for name, own in row.standalone.items():
            kinds: dict[str, object] = {"standalone": own, "diversification": own.diversification}
            kinds |= {} if name in row.contributions else {"": own.contribution}
            rows += [
                {
                    "level": row.level,
                    "part": name,
                    "measure": f"{kind} {key}".strip(),
                    **vars(getattr(risk, key)),
                }
                for kind, risk in kinds.items()
                for key in ("var", "cvar")
            ]
    return rows


def frame(rows: Rows | Mapping[str, Any]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas. Run: pip install pandas") from None
    return pandas.DataFrame(rows)


def _inert(cell: object) -> object:
    """A spreadsheet runs a text that starts as a formula does, unless an apostrophe comes first."""
    if isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{cell}"
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def csv_bytes(rows: Rows) -> bytes:
    out = io.StringIO()
    # Quotes keep a name in one cell where semicolons separate, too.
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(rows[0] if rows else ())
    writer.writerows(map(_inert, row.values()) for row in rows)
    return out.getvalue().encode("utf-8-sig", "replace")  # the mark tells Excel the encoding
