"""Options whose implied volatilities are solved from their prices."""

import math
from collections import Counter

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.definition import Terms
from quantail._base.findings import Finding
from quantail._instruments import MarketView, Position
from quantail._instruments.position import FROM_PRICE, Option, is_from_price
from quantail._portfolio.definition import asset_terms, rate_terms
from quantail._portfolio.holdings import Holdings, PositionChecks
from quantail._portfolio.quotes import Quotes

_LEAST_GUESS = 0.03  # at a volatility, as a share of the price
_ON_THE_BOUND = 1e-7  # of the strike, or of the price
_DIGITS = 9  # fewer than the solver's, so that a checkpoint knows its book on another machine


class Solved(Holdings):
    """The model then gives each such option's price, so the given one is left out of its terms."""

    def __init__(self, holdings: Holdings, vols: dict[int, float | None]) -> None:
        """`vols` are by row. None leaves an option at its asset's."""
        self._holdings = holdings
        positions, self._terms = list(holdings.positions()), list(holdings.terms())
        for row, vol in vols.items():
            kind, terms = self._terms[row]
            kept = {key: value for key, value in terms.items() if key != "price"}
            self._terms[row] = kind, kept | ({} if vol is None else {"implied_vol": vol})
            positions[row] = positions[row].model_copy(update={"implied_vol": vol})
        self._positions = tuple(positions)

    def __len__(self) -> int:
        return len(self._positions)

    def names(self) -> list[str]:
        return self._holdings.names()

    def check(self, checks: PositionChecks) -> None:
        """They were checked before they were solved."""

    def positions(self) -> tuple[Position, ...]:
        return self._positions

    def terms(self) -> list[Terms]:
        return self._terms

    def kinds(self) -> Counter[str]:
        return self._holdings.kinds()

    def place(self, row: int) -> str:
        return self._holdings.place(row)

    def quotes(self, market: MarketView) -> Quotes:
        return self._holdings.quotes(market)

    def market_values(self) -> Array:
        return self._holdings.market_values()

    def asks_for_a_vol(self) -> bool:
        return False


def parse_book_key(value: object) -> bool:
    if not is_from_price(value):
        raise ValueError('must be "price". A number belongs to a position, or is an asset\'s vol.')
    return True


def with_solved_vols(holdings: Holdings, checks: PositionChecks, *, by_default: bool) -> Holdings:
    """With `by_default`, each option that has a price and no implied_vol is solved too."""
    if not (
        holdings.asks_for_a_vol()
        or (by_default and set(holdings.kinds()) - {"stock", "cash", "bond", "swap"})
    ):
        return holdings
    options = _to_solve(holdings, checks, by_default=by_default)
    kernels, assets = _core.selected_kernels(), asset_terms(checks.market)
    rate, curve = rate_terms(checks.market)
    found = (
        _core.implied_vols(kernels, rate, curve, assets, list(options.values())) if options else []
    )
    vols, flat = dict[int, float | None](), []
    for (row, (_, terms)), (vol, bound) in zip(options.items(), found, strict=True):
        price = terms["price"]
        if price == 0 or (math.isnan(vol) and _is_near(price, bound, terms["strike"])):
            vols[row] = None
            flat.append(holdings.place(row))
        elif math.isnan(vol):
            side, most = ("below", "least") if price < bound else ("above", "most")
            checks.faults.add(
                holdings.place(row),
                f"price = {price:g} is {side} {bound:.6g}, the {most} that the option can be worth "
                "without arbitrage, so it has no implied volatility. Check it against the spot, "
                "the rate and the multiplier, or give implied_vol a number.",
            )
        else:
            vols[row] = float(f"{vol:.{_DIGITS}g}")
    doubt = Finding(
        "no-time-value",
        "its price has no time value, so it shows no volatility, and its asset's vol prices it. "
        "Give implied_vol a number.",
    )
    checks.warn([(doubt, flat)] if flat else [])
    return Solved(holdings, vols)


def _is_near(price: float, bound: float, strike: float) -> bool:
    return abs(price - bound) <= _ON_THE_BOUND * max(abs(strike), price)


def _to_solve(holdings: Holdings, checks: PositionChecks, *, by_default: bool) -> dict[int, Terms]:
    """By row, with a price and a first guess. One that ends by the horizon needs no volatility."""
    market, found = checks.market, {}
    prices = holdings.quotes(market).prices.tolist()
    for row, (option, (kind, terms)) in enumerate(
        zip(holdings.positions(), holdings.terms(), strict=True)
    ):
        if not isinstance(option, Option):
            continue
        asset, is_asked = market.assets[option.asset], option.implied_vol == FROM_PRICE
        has_price = not math.isnan(prices[row])
        if is_asked and not has_price:
            checks.faults.add(holdings.place(row), 'implied_vol = "price" needs a price. Add it.')
        can = option._rises_with_vol and not option._bar_to_implied_vol(asset)
        is_wanted = is_asked or (by_default and option.implied_vol is None and can)
        if is_wanted and has_price and market.outlives(terms["maturity"]):
            unit = 1 if asset._is_log else abs(asset.spot) or 1
            guess = max(asset._usual_vol, _LEAST_GUESS * unit)
            found[row] = kind, terms | {"price": prices[row], "implied_vol": float(guess)}
    return found
