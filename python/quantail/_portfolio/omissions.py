"""Risks that a book's model leaves out, each with a rough size, so that a run can say so."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._instruments import MarketView
from quantail._market import FuturesCurve
from quantail._portfolio.definition import BookDefinition

_BAD_MOVE = 2.33  # standard deviations
_MATERIAL = 0.2  # of the book's risk
_RATE_VOL = 0.01  # a year's, where the book has no curve to give one
_SPREAD_VOL = 0.5  # of a credit spread, as a share of it
# Two contracts a year apart differ by about this share of their volatility, as in crude oil.
_CALENDAR_SHARE = 0.4
_NEEDS_THE_PATH = ("american", "asian", "barrier")


@dataclass(frozen=True)
class Omission:
    """`cause` and `fix` are sentences. `loss` is on a bad move in what stands still."""

    code: str
    cause: str
    loss: float
    fix: str

    def warning(self, risk: float) -> Iterator[Finding]:
        if self.loss > _MATERIAL * abs(risk):
            size = f"{float(f'{self.loss:.1g}'):,.10g}"
            yield Finding(
                self.code, f"{self.cause} A bad move there would cost roughly {size}. {self.fix}"
            )


def omissions(book: BookDefinition) -> Iterator[Omission]:
    if book.holdings.kinds().keys() <= {"stock", "cash"}:
        return
    market, size = book.market, _BAD_MOVE * math.sqrt(book.horizon)
    for code, find, cause, fix in (
        (
            "calendar-risk-left-out",
            _calendar_risks,
            "The maturities held in {} offset each other, but one factor moves them all, so the "
            "risk of their spread is left out.",
            'Use the model "futures".',
        ),
        (
            "rate-risk-left-out",
            _rate_risks,
            "Interest rates stand still for some positions on {}: forwards on a currency whose "
            "rate is a number, or options that depend on the path.",
            "Give each currency a yield curve as its rate, and allow for those options apart.",
        ),
        (
            "spread-risk-left-out",
            _spread_risks,
            "The spreads of the bonds on {} stand still, so their credit risk is left out.",
            "Put them on a yield curve of their own.",
        ),
    ):
        if vols := {name: vol for name, vol in find(book, market).items() if vol}:
            each = {name: abs(vol) * market.exchange_rate(name) for name, vol in vols.items()}
            names = listed([shown(name) for name in sorted(each, key=lambda n: -each[n])], 3)
            yield Omission(code, cause.format(names), size * math.hypot(*each.values()), fix)


def _calendar_risks(book: BookDefinition, market: MarketView) -> dict[str, float]:
    """A stock's forwards follow its price, so only a commodity's count: an asset with a curve or
    reversion, or one that is held in futures of several maturities."""
    names = list(book.assets)
    units: dict[str, dict[float, float]] = defaultdict(lambda: defaultdict(float))
    for kind, terms in (
        book.holdings.terms() if {"future", "forward"} & book.holdings.kinds().keys() else ()
    ):
        if kind not in ("stock", "future", "forward"):
            continue
        asset = book.assets[name := names[terms["asset"]]]
        is_commodity = name in market.curves or bool(getattr(asset, "reversion", 0))
        if isinstance(asset, FuturesCurve) or asset._is_currency:
            continue
        if is_commodity or kind == "future":
            last, count = terms.get("maturity", 0.0), terms.get("deliveries", 1)
            middle = (terms.get("start", last / count) + last) / 2
            units[name][middle] += terms["quantity"] * count
    found = {}
    for name, held in units.items():
        asset, (years, amounts) = book.assets[name], np.array(list(held.items())).T
        long, short = amounts.clip(min=0), -amounts.clip(max=0)
        if offset := min(long.sum(), short.sum()):
            centre = years @ abs(amounts) / abs(amounts).sum()
            gap = max(
                abs(years @ long / long.sum() - years @ short / short.sum()),
                abs(years - centre) @ abs(amounts) / abs(amounts).sum(),
            )
            vol = asset._usual_vol * (asset.spot if asset._is_log else 1)
            found[name] = offset * vol * _CALENDAR_SHARE * math.sqrt(min(gap, 1))
    return found


def _rate_risks(book: BookDefinition, market: MarketView) -> dict[str, float]:
    names, found = list(book.assets), defaultdict[str, float](float)
    if not (market.factors or any(asset._is_currency for asset in book.assets.values())):
        return {}
    for kind, terms in book.holdings.terms():
        if kind not in (*_NEEDS_THE_PATH, "forward", "future"):
            continue
        asset = book.assets[name := names[terms["asset"]]]
        rates = market.rates_of(name)
        notional = terms["quantity"] * market.price(name, terms["maturity"])
        duration = max(terms["maturity"] - book.horizon, 0) * terms.get("deliveries", 1)
        if kind in _NEEDS_THE_PATH and asset._is_carried:
            vols = [book.assets[rate]._usual_vol for rate in rates if isinstance(rate, str)]
            found[name] += terms["sign"] / 2 * notional * duration * math.hypot(*vols)
        elif asset._is_currency:
            still = sum(not isinstance(rate, str) for rate in rates)
            found[name] += notional * duration * _RATE_VOL * math.sqrt(still)
    return found


def _spread_risks(book: BookDefinition, market: MarketView) -> dict[str, float]:
    names, found = list(book.assets), defaultdict[str, float](float)
    for _, terms in book.holdings.terms() if "bond" in book.holdings.kinds() else ():
        if spread := terms.get("spread"):
            name, times = names[terms["asset"]], np.array(terms["times"])
            rates = np.interp(times, *market.zero_curve(name)) + spread
            duration = terms["amounts"] * np.exp(-rates * times) @ times
            found[name] += terms["quantity"] * duration * _SPREAD_VOL * abs(spread)
    return found


def unused_surfaces(book: BookDefinition) -> Iterator[Finding]:
    surfaces = {k: n for k, (n, a) in enumerate(book.assets.items()) if getattr(a, "surface", None)}
    own, read = set[int](), set[int]()
    for kind, terms in book.holdings.terms() if surfaces else ():
        if "sign" in terms or kind == "spread":
            is_apart = "implied_vol" in terms or kind == "spread"
            (own if is_apart else read).update(
                {terms["asset"], terms.get("against")} & surfaces.keys()
            )
    for index in sorted(own):
        if index not in read or vars(book.assets[surfaces[index]])["sticky"] == "moneyness":
            yield (
                Finding(
                    "surface-unused",
                    "a spread, and an option with an implied_vol of its own, does not use its "
                    "surface, and keeps one volatility as the price moves.",
                    f"asset {shown(surfaces[index])}",
                )
            )
