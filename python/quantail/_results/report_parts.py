"""The parts of a risk report, as text for its template."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from quantail._base.errors import InputError, shown
from quantail._base.findings import Finding
from quantail._results import text
from quantail._results.tabular import Section
from quantail._results.valuation import GREEKS_IN_WORDS, exposure_section

if TYPE_CHECKING:
    from quantail._results.result import LevelResult, Result
    from quantail._results.stress import StressTests
    from quantail._results.valuation import Valuation

_MOST_ROWS = 12
_MOST_GROUPS = 40


@dataclass(frozen=True)
class Background:
    valuation: Valuation | None = None
    stress: StressTests | None = None
    warnings: list[Finding] = field(default_factory=list)
    tables: list[tuple[str, Section]] = field(default_factory=list)  # others, with their headings

    def exposures(self) -> Section | None:
        if not self.valuation or not self.valuation.assets:
            return None
        found = exposure_section("Asset", self.valuation.assets, _MOST_ROWS)
        return found._replace(note=f"{found.note} {GREEKS_IN_WORDS}".strip())

    def groups(self) -> Section | None:
        groups = self.valuation.groups if self.valuation else {}
        return exposure_section("Group", groups, _MOST_GROUPS) if groups else None

    def stress_tests(self) -> Section | None:
        if not self.stress:
            return None
        rows = [("Scenario", "Loss", "Shocks", "Largest loss")]
        for name, own in self.stress.scenarios.items():
            part, loss = max(own.contributions.items(), key=lambda pair: pair[1], default=("", 0.0))
            worst = f"{part} ({text.amount(loss)})" * (loss > 0)
            rows.append((name, text.amount(own.loss), own.shocks, worst))
        return Section(rows, "<><<", self.stress._summary())


def headline(result: Result, earlier: Result | None) -> Section:
    rows = [list(row) for row in text.headline_rows(result)]
    if earlier is None:
        return Section(rows, "<<>><", "A loss is positive.")
    require_comparable(earlier, result.currency)
    rows[0].append(f"Change since {earlier.as_of or 'the earlier run'}")
    cells = iter(rows[1:])
    for row in result:
        for key in ("var", "cvar", "capital")[: 3 if row.capital else 2]:
            if row.level not in earlier or not getattr(earlier[row.level], key):
                next(cells).append("not measured then")
                continue
            change = getattr(row, key)._less(getattr(earlier[row.level], key))
            next(cells).append("+" * (change.value > 0) + str(change))
    differences = [
        f" The earlier {key} was {own}."
        for key in ("horizon", "method")
        if (own := getattr(earlier, key)) != getattr(result, key)
    ]
    note = "A loss is positive. The ± of a change is the standard error of the two runs together."
    return Section(rows, "<<>><>", note + "".join(differences))


def require_comparable(earlier: Result, currency: str | None) -> None:
    if earlier.currency and currency and earlier.currency != currency:
        raise InputError(
            f"the earlier result is in {shown(earlier.currency)}, and this one in "
            f"{shown(currency)}. Give one of the same book."
        )


def facts(result: Result, earlier: Result | None) -> list[tuple[str, str]]:
    value = text.amount(result.value)
    if earlier and earlier.value is not None and result.value is not None:
        change = result.value - earlier.value
        value += f" ({'+' * (change >= 0)}{text.amount(change)})"
    if not result.horizon:
        return []
    found = [
        ("Date", str(result.as_of or "not stated")),
        ("Currency", result.currency or "not stated"),
        ("Book's value", value),
        ("Exposure", result.assumptions.get("Exposure", "")),
        ("Expected loss", text.amount(result.expected_loss)),
        ("Basel IRB capital", text.amount(result.basel_capital)),
        ("Horizon", result.horizon),
    ]
    return [(title, words) for title, words in found if words]


def _bars(values: list[float]) -> list[tuple[float, float, bool]]:
    """Each one's left end and width, in percent, and whether it adds to the risk."""
    low, high = min([0, *values]), max([0, *values])
    scale = 100 / (high - low or 1)
    return [((min(value, 0) - low) * scale, abs(value) * scale, value > 0) for value in values]


def explanation(row: LevelResult) -> dict[str, object]:
    names = text.largest_contributors(row, _MOST_ROWS)
    found: dict[str, object] = {
        "level": text.percent(row.level),
        "parts": text.contribution_rows(row, _MOST_ROWS),
        "bars": _bars([row.contributions[name].cvar.value for name in names]),
        "standalone": standalone(row),
        "scenarios": [],
        "moves": [],
    }
    if tail := row.tail:
        means = {name: move.value for name, move in tail.moves.items()}
        found["scenarios"] = text.scenario_rows(tail, _MOST_ROWS, 4)
        found["moves"] = [
            (name, text.move(tail, name, means[name]))
            for name in text.largest_moves(tail, means, 10)
        ]
    return found


def standalone(row: LevelResult) -> Section | None:
    if not row.standalone:
        return None
    note = "The gain from diversification is the figure alone less the contribution."
    return Section(text.standalone_rows(row, _MOST_GROUPS), "<>>>>>>", note)
