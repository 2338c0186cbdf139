"""What a run's page says about its book, besides the risk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from quantail._base.findings import Finding
from quantail._report.cells import Amount, Cell
from quantail._report.model import Section, Table
from quantail._results.stress import StressTests
from quantail._results.valuation import GREEKS_IN_WORDS, Valuation, exposure_table

_MOST_ASSETS, _MOST_GROUPS = 12, 40


@dataclass(frozen=True)
class Background:
    valuation: Valuation | None = None
    stress: StressTests | None = None
    warnings: Sequence[Finding] = ()
    sections: Sequence[Section] = ()

    def exposures(self) -> Iterator[Section]:
        if self.valuation and self.valuation.assets:
            table = exposure_table("Asset", self.valuation.assets, _MOST_ASSETS, GREEKS_IN_WORDS)
            yield Section([table], "Exposures")
        if self.valuation and self.valuation.groups:
            yield Section([exposure_table("Group", self.valuation.groups, _MOST_GROUPS)], "Groups")
        if self.valuation:
            yield from self.valuation._reconciliation()
        yield from self.sections

    def stress_tests(self) -> Iterator[Section]:
        if not self.stress:
            return
        rows: list[list[Cell]] = []
        for name, scenario in self.stress.scenarios.items():
            losses = scenario.contributions.items()
            part, loss = max(losses, key=lambda pair: pair[1], default=("", 0.0))
            worst: list[Cell] = [part, Amount(loss)] if loss > 0 else [None, None]
            rows.append([name, Amount(scenario.loss), scenario.shocks, *worst])
        titles = ("Scenario", "Loss", "Shocks", "Worst position", "Its loss")
        yield Section([Table(titles, rows, self.stress._summary)], "Stress tests")
