"""Stress tests: named shocks and past episodes, at once, with full revaluation."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from quantail._base.errors import Faults, InputError, listed, located, shown
from quantail._base.findings import Finding, at, merged
from quantail._calibration.returns import History
from quantail._instruments import MarketView
from quantail._market import YieldCurve
from quantail._methods.explain.parts import Parts
from quantail._methods.today.repricing import LINEAR, Move, Repricer, Shock, assets_of
from quantail._portfolio.book import Book, checked_book
from quantail._portfolio.checked import CheckedBook
from quantail._portfolio.stress_scenarios import OTHERS, StressScenario, read_stress
from quantail._results.stress import StressResult, StressTests

_LONGEST_GAP = 7  # days between a date of an episode and the price that stands for it


def stress(
    book: Book,
    /,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    by: str = "position",
) -> StressTests:
    """What a book would lose at once in each of its stress scenarios, with full revaluation.

    Parameters
    ----------
    book
        A `Book`.
    scenarios
        In place of the book's own ``stress``, and in the same form.
    by
        ``"position"``, ``"asset"`` or ``"group"``: the parts among which each loss is split.

    Raises
    ------
    InputError
        If a scenario names an unknown asset, or dates that a history does not cover.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=10)]
    >>> book = qt.Book(horizon="10bd", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> qt.stress(book, {"crash": {"prices": {"*": "-20%"}}})["crash"].loss
    200.0
    """
    own = checked_book(book)
    chosen = own.stress if scenarios is None else read_stress(scenarios, _market_of(own))
    if not chosen:
        raise InputError(
            "there is no stress scenario. Add one, like [stress.crash] with "
            'prices = {"*" = "-20%"}.'
        )
    return stress_tests(own, chosen, by)


def stress_tests(book: CheckedBook, chosen: Mapping[str, StressScenario], by: str) -> StressTests:
    parts, pricer = Parts(book, by), Repricer(book.definition)
    today = pricer.values()
    if len(unpriced := np.flatnonzero(np.isnan(today))):
        places = listed([book.definition.holdings.place(row) for row in unpriced.tolist()], 3)
        raise InputError(f"a stress test needs a model price, which {places} lacks, under jumps.")
    faults, results, warnings = Faults(), {}, list(book.warnings)
    for name, scenario in chosen.items():
        with faults.at(), located(f"stress {shown(name)}"):
            made = _Shocks(book, pricer, scenario)
            losses = today - pricer.values(made.shock())
            if not np.isfinite(losses).all():
                raise InputError("a value overflowed. Check the size of its moves.")
            shares = np.bincount(np.array(parts.indices, int), losses, len(parts.names)) + 0.0
            results[name] = StressResult(
                float(losses.sum()),
                dict(zip(parts.names, shares.tolist(), strict=True)),
                _in_words(scenario),
            )
            warnings += at(f"stress {shown(name)}", made.doubts, f"In the stress {shown(name)}, ")
    faults.raise_any()
    return StressTests(
        scenarios=results,
        by=parts.by,
        currency=book.currency,
        warnings=merged(warnings, book.accept),
    )


def _market_of(book: CheckedBook) -> MarketView:
    return replace(book.definition.market, currency=book.currency)


def _in_words(scenario: StressScenario) -> str:
    words = ["{} to {}".format(*scenario.episode)] if scenario.episode else []
    for title, moves, scale, unit in (
        ("prices", scenario.prices, 100, "%"),
        ("prices", scenario.price_changes, 1, ""),
        ("vols", scenario.vols, 1, ""),
        ("rates", scenario.rates, 1e4, " bp"),
    ):
        each = [f"{name} {scale * move:+.6g}{unit}" for name, move in moves.items()]
        words += [f"{title} {listed(each, 4)}"] * bool(moves)
    return "; ".join(words)


class _Shocks:
    """Turns a scenario into a move of each price, volatility and rate."""

    def __init__(self, book: CheckedBook, pricer: Repricer, scenario: StressScenario) -> None:
        self._book, self._pricer, self._scenario = book, pricer, scenario
        self._market = market = _market_of(book)
        names, terms = list(market.assets), book.definition.holdings.terms()
        held = [name for name in book.definition.holdings.names() if name in market.assets]
        currencies = (market.assets[name].currency for name in held)
        self._prices = [
            name
            for name in dict.fromkeys([*held, *filter(None, currencies)])
            if not isinstance(market.assets[name], YieldCurve) and name not in market.zero_rates()
        ]
        options = (own for kind, own in terms if kind not in (*LINEAR, "custom"))
        self._with_options = list(
            dict.fromkeys(names[k] for own in options for k in assets_of(own))
        )
        discounts = any(kind not in ("stock", "cash_flows") for kind, _ in terms)
        self._moving = market.moving(held, discounts=discounts)
        self._absent: list[str] = []
        self.doubts: list[Finding] = []
        if (scenario.vols or scenario.rates or scenario.episode) and "custom" in dict(terms):
            self.doubts.append(
                Finding(
                    "stress-unmoved",
                    "a custom pricer saw only its own assets move, and no volatility.",
                )
            )

    def shock(self) -> Shock:
        shock = Shock(self._price_moves(), self._vol_moves(), self._rate_moves())
        if self._absent:
            raise InputError(
                f"there is no history of {listed(self._absent)} that covers those dates. Give a "
                "longer one, or name each in prices, vols or rates."
            )
        return shock

    def _past(self, name: str) -> Move:
        assert self._scenario.episode is not None  # or the past is not asked for
        if (fitted := self._book.calibration.specifications.get(name)) is None:
            self._absent.append(shown(name))
            return Move()
        ends = [self._date(name, fitted.history, day) for day in self._scenario.episode]
        if None in ends or ends[0] == ends[1]:
            self._absent.append(shown(name))
            return Move()
        change = float(np.diff(fitted.history.levels(np.array(ends)))[0])
        return Move(math.exp(change)) if fitted.history.is_log else Move(1, change)

    def _date(self, name: str, history: History, day: datetime.date) -> np.datetime64 | None:
        """That of the last price known on a day."""
        dates, count = history.series.dates, history.count_to(day)
        gap = (day - dates[count - 1].item()).days if count else math.inf
        if gap > _LONGEST_GAP and count in (0, len(dates)):
            return None
        if gap > _LONGEST_GAP:
            self.doubts.append(
                Finding(
                    "stress-stale-price", f"the price of {shown(name)} on {day} is {gap} days old."
                )
            )
        found: np.datetime64 = dates[count - 1]
        return found

    def _price_moves(self) -> dict[str, Move]:
        scenario, moves, still = self._scenario, {}, []
        given = {name: Move(1 + share) for name, share in scenario.prices.items()}
        given |= {name: Move(1, change) for name, change in scenario.price_changes.items()}
        for name in self._prices:
            is_currency = self._market.assets[name]._is_currency
            if name in given:
                moves[name] = given[name]
            elif scenario.episode and (OTHERS not in given or self._has_history(name)):
                moves |= {own: self._past(own) for own in self._market.factors.get(name, (name,))}
            elif OTHERS in given and not is_currency:
                moves[name] = given[OTHERS]
            elif OTHERS in given:
                still.append(shown(name))
        if still:
            self.doubts.append(
                Finding(
                    "stress-unmoved",
                    f'"*" moves no exchange rate, so {listed(still, 3)} stood still. Name each in '
                    "prices.",
                )
            )
        return moves

    def _has_history(self, name: str) -> bool:
        first = self._market.factors.get(name, (name,))[0]
        return first in self._book.calibration.specifications

    def _vol_moves(self) -> dict[str, Move]:
        given, market, moves, still = self._scenario.vols, self._market, {}, []
        for name in self._with_options:
            asset = market.assets[name]
            if name not in given and self._scenario.episode and name in market.vol_factors:
                moves[name] = self._past(market.vol_factors[name])
            elif (name in given or OTHERS in given) and hasattr(asset, "vol"):
                moves[name] = Move(1, given.get(name, given.get(OTHERS, 0.0)))
                if name not in given and not asset._is_log:
                    self.doubts.append(
                        Finding(
                            "stress-vol-unit",
                            f'the vol of {shown(name)} is in price units, and "*" added just '
                            f"{given[OTHERS]:g} to it. Name it in vols.",
                        )
                    )
            elif self._scenario.episode or name in given or OTHERS in given:
                still.append(shown(name))
        if still:
            self.doubts.append(
                Finding(
                    "stress-unmoved",
                    f"the implied volatility of {listed(still, 3)} stood still. It needs a model "
                    "with a vol, and either a vol_history or a move in vols.",
                )
            )
        return moves

    def _rate_moves(self) -> dict[str | None, float]:
        """A tenor's own move comes first, then its curve's, and then its currency's."""
        given, market, moves = self._scenario.rates, self._market, dict[str | None, float]()
        currencies = {n: vars(own)["rate"] for n, own in market.assets.items() if own._is_currency}
        currencies |= {market.currency: market.rate} if market.currency else {}
        curves = {factor: name for name, own in market.factors.items() for factor in own}
        for rate in self._pricer.all_rates():
            curve = curves.get(rate or "")
            users = [name for name, own in currencies.items() if curve and own == curve]
            named = [key for key in (rate or market.currency, curve, *users) if key in given]
            is_past = self._scenario.episode and rate and curve and rate in self._moving
            if named and named[0]:
                moves[rate] = given[named[0]]
            elif is_past and rate and (OTHERS not in given or self._has_history(rate)):
                moves[rate] = self._past(rate).shift
            elif OTHERS in given:
                moves[rate] = given[OTHERS]
        return moves
