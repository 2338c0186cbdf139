"""Turns a stress scenario into a shock to the risk factors that a book depends on."""

import datetime
import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from quantail._base.errors import InputError, listed, shown
from quantail._base.findings import Finding
from quantail._calibration.returns import History
from quantail._market.risk_factors import FactorId, Move, RiskFactor
from quantail._portfolio.checked import CheckedBook
from quantail._portfolio.stress_scenarios import OTHERS, StressScenario, names_of_a_rate

_LONGEST_GAP = 7  # days between a date of an episode and the price that stands for it


class ScenarioShock:
    """A move that is given by name comes first, then the past episode's, and then that of "*"."""

    def __init__(self, book: CheckedBook, scenario: StressScenario) -> None:
        self._scenario, self._market = scenario, book.definition.market
        self._specifications = book.calibration.specifications
        self._prices = {name: Move(1 + share) for name, share in scenario.prices.items()}
        self._prices |= {name: Move(1, change) for name, change in scenario.price_changes.items()}
        self.shock: dict[FactorId, Move] = {}
        self.warnings: list[Finding] = []
        self._uncovered: list[str] = []
        self._unmoved: dict[str, list[str]] = {"price": [], "vol": []}
        for id_ in dict.fromkeys(chain(*book.definition.factors.values)):
            factor = self._market.factors[id_]
            if id_.kind == "price":
                self._move_price(factor)
            elif id_.kind == "vol":
                self._move_vol(factor)
            elif factor.risk_class == "rates":
                self._move_rate(factor)
        if self._uncovered:
            raise InputError(
                "there is no history of "
                f"{listed(list(map(shown, dict.fromkeys(self._uncovered))))} that covers those "
                "dates. Give a longer one, or name each in prices, vols or rates."
            )
        self._warn_of_unmoved(book.definition.positions.where(lambda needs: needs.is_opaque).any())

    def _move_price(self, factor: RiskFactor) -> None:
        name, given = factor.id.name, self._prices
        series = factor.drivers or (name,)
        if name in given:
            self._set_price(factor.id, given[name])
        elif past := self._past(series, is_needed=OTHERS not in given):
            ids = [FactorId("tenor", tenor) for tenor in factor.drivers] or [factor.id]
            for id_, move in zip(ids, past, strict=True):
                self._set_price(id_, move)
        elif OTHERS in given and factor.risk_class == "fx":
            self._unmoved["price"].append(shown(name))
        elif OTHERS in given:
            self._set_price(factor.id, given[OTHERS])

    def _set_price(self, id_: FactorId, move: Move) -> None:
        model = self._market.models[id_.name]
        prices = [model.spot, *(price for _, price in self._market.curves.get(id_.name, ()))]
        if model._is_log and move.scale * min(prices) + move.shift < 0:
            raise InputError(f"it takes the price of {shown(id_.name)} below 0.")
        self.shock[id_] = move

    def _move_vol(self, factor: RiskFactor) -> None:
        name, given = factor.id.name, self._scenario.vols
        model, series = self._market.models[name], self._market.vol_series.get(name)
        is_named = name in given
        if (
            series
            and not is_named
            and (past := self._past([series], is_needed=OTHERS not in given))
        ):
            self.shock[factor.id] = past[0]
        elif (is_named or OTHERS in given) and hasattr(model, "vol"):
            self.shock[factor.id] = Move(1, given[name if is_named else OTHERS])
            if not is_named and not model._is_log:
                message = (
                    f'the vol of {shown(name)} is in price units, and "*" added just '
                    f"{given[OTHERS]:g} to it. Name it in vols."
                )
                self.warnings.append(Finding("stress-vol-unit", message))
        elif self._scenario.episode or is_named or OTHERS in given:
            self._unmoved["vol"].append(shown(name))

    def _move_rate(self, factor: RiskFactor) -> None:
        given = self._scenario.rates
        if named := [name for name in names_of_a_rate(factor, self._market) if name in given]:
            self.shock[factor.id] = Move(1, given[named[0]])
        elif factor.process and (
            past := self._past([factor.id.name], is_needed=OTHERS not in given)
        ):
            self.shock[factor.id] = past[0]
        elif OTHERS in given:
            self.shock[factor.id] = Move(1, given[OTHERS])

    def _past(self, names: Sequence[str], *, is_needed: bool) -> list[Move]:
        """Return each series' move over the episode, or none unless their histories cover it."""
        if (episode := self._scenario.episode) is None:
            return []
        moves = {name: self._past_move(name, episode) for name in names}
        uncovered = [name for name, move in moves.items() if move is None]
        self._uncovered += uncovered if is_needed else []
        return [] if uncovered else [move for move in moves.values() if move]

    def _past_move(self, name: str, episode: Sequence[datetime.date]) -> Move | None:
        if name not in self._specifications:
            return None
        history = self._specifications[name].history
        first, last = (_last_known(history, day) for day in episode)
        if first is None or last is None or first == last:
            return None
        for day, known in zip(episode, (first, last), strict=True):
            if (age := (np.datetime64(day) - known).astype(int)) > _LONGEST_GAP:
                message = f"the price of {shown(name)} on {day} is {age} days old."
                self.warnings.append(Finding("stress-stale-price", message))
        change = float(np.diff(history.levels(np.array([first, last])))[0])
        return Move(math.exp(change)) if history.is_log else Move(1, change)

    def _warn_of_unmoved(self, has_custom_pricers: object) -> None:
        scenario, messages = self._scenario, []
        if has_custom_pricers and (scenario.vols or scenario.rates or scenario.episode):
            messages.append("a custom pricer saw only its own assets move, and no volatility.")
        if names := self._unmoved["price"]:
            messages.append(
                f'"*" moves no exchange rate, so {listed(names, 3)} stood still. Name each in '
                "prices."
            )
        if names := self._unmoved["vol"]:
            messages.append(
                f"the implied volatility of {listed(names, 3)} stood still. It needs a model with "
                "a vol, and either a vol_history or a move in vols."
            )
        self.warnings += [Finding("stress-unmoved", message) for message in messages]


def _last_known(history: History, day: datetime.date) -> np.datetime64 | None:
    """Return the date of the last price known on a day, or None outside the history."""
    dates, count = history.series.dates, history.count_to(day)
    if not count or (count == len(dates) and (day - dates[-1].item()).days > _LONGEST_GAP):
        return None
    found: np.datetime64 = dates[count - 1]
    return found
