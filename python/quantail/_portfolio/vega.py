"""How much a book could lose to implied volatilities that its model holds still."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._portfolio.definition import BookDefinition

# A bad move in the log of an implied volatility, over a year: 2.33 deviations, at about the
# volatility of the VIX. It matters if it costs this share of the book's risk.
_BAD_MOVE = 2.33 * 1.0
_LARGEST_MOVE = 0.7
_MATERIAL = 0.2
# An average has about a third of the variance. Other options count as plain ones.
_VARIANCE_SHARES = dict.fromkeys(("asian", "futures_average"), 1 / 3) | dict.fromkeys(
    ("european", "american", "barrier", "digital", "lookback"), 1.0
)


@dataclass(frozen=True)
class UnmodelledVega:
    """A rough loss on a bad move in those volatilities, and the assets, the largest first."""

    loss: float = 0.0
    assets: tuple[str, ...] = ()
    is_from_the_market: bool = False  # an asset has a history, or an option an implied volatility

    def matters(self, risk: float) -> bool:
        return self.loss > _MATERIAL * abs(risk)

    def warning(self, risk: float) -> Iterator[Finding]:
        """A book of made-up parameters has only a line among its assumptions."""
        if self.is_from_the_market and self.matters(risk):
            yield (
                Finding(
                    "vega-left-out",
                    "Implied volatility stands still, so vega is left out. On a bad move in it, "
                    f"the options on {listed(list(map(shown, self.assets)), 3)} would lose about "
                    f"{float(f'{self.loss:.2g}'):,.10g}. Set vol_history, or vol_of_vol.",
                )
            )


def unmodelled_vega(book: BookDefinition, with_history: Collection[str]) -> UnmodelledVega:
    """Each asset's vegas are netted, and the assets are taken to move independently."""
    if not book.holdings.kinds().keys() - {"stock", "forward", "future", "cash", "bond", "swap"}:
        return UnmodelledVega()
    market, names = book.market, list(book.assets)
    is_still = [not market.has_vol_risk(name) for name in names]
    options = [
        (kind, terms)
        for kind, terms in book.holdings.terms()
        if kind in _VARIANCE_SHARES
        and is_still[terms["asset"]]
        and market.outlives(terms["maturity"])
    ]
    if not options:
        return UnmodelledVega()

    def column(key: str) -> Array:
        return np.array([terms.get(key) for _, terms in options], float)

    owners, quoted = column("asset").astype(int), column("implied_vol")
    spots, vols, is_log = np.array(
        [(each.spot, each._usual_vol, each._is_log) for each in book.assets.values()]
    )[owners].T
    for k in [
        k for k, name in enumerate(names) if name in market.factors and name in market.curves
    ]:
        contracts = np.fmax(column("future_maturity"), column("maturity"))[owners == k]
        spots[owners == k] = [market.price(names[k], years) for years in contracts]
    years = (column("maturity") - book.horizon) * [_VARIANCE_SHARES[kind] for kind, _ in options]
    stdevs = (np.where(np.isnan(quoted), vols, quoted) * np.sqrt(years)).clip(1e-12)
    strikes = np.where(np.isnan(strikes := column("strike")), spots, strikes)
    is_digital = np.array([kind == "digital" for kind, _ in options])
    each = _vegas(spots, strikes, stdevs, is_log > 0, np.where(is_digital, column("sign"), 0))
    units = column("quantity") * np.nan_to_num(column("deliveries"), nan=1)
    netted = abs(np.bincount(owners, units * each, len(names))) * list(
        map(market.exchange_rate, names)
    )
    order = [k for k in np.argsort(-netted).tolist() if netted[k] > 0]
    return UnmodelledVega(
        min(_BAD_MOVE * math.sqrt(book.horizon), _LARGEST_MOVE) * math.hypot(*netted),
        tuple(names[k] for k in order),
        any(
            market.factors.get(names[k], (names[k],))[0] in with_history
            or getattr(book.assets[names[k]], "surface", None)
            for k in order
        )
        or not np.isnan(quoted).all(),
    )


def _vegas(
    spots: Array, strikes: Array, stdevs: Array, is_log: Array, digital_signs: Array
) -> Array:
    """The slope of Black's or Bachelier's price in the log of the volatility, with no interest."""
    with np.errstate(all="ignore"):
        d1 = np.where(
            is_log, np.log(spots / strikes) / stdevs + stdevs / 2, (spots - strikes) / stdevs
        )
        d2 = d1 - stdevs * is_log
        plain = np.where(is_log, spots, 1) * stdevs * np.exp(-(d1**2) / 2)
        digital = -digital_signs * d1 * np.exp(-(d2**2) / 2)
    return np.nan_to_num(np.where(digital_signs != 0, digital, plain) / math.sqrt(2 * math.pi))
