"""A book's stress scenarios, read and checked against its assets."""

import datetime
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import chain

from quantail._base import values
from quantail._base.errors import Faults, InputError, located, shown, suggestion
from quantail._base.names import Names
from quantail._market.market import Market
from quantail._market.risk_factors import RiskFactor

OTHERS = "*"
_EXAMPLE = 'like [stress.crash] with prices = {"*" = "-20%"}'


@dataclass(frozen=True)
class StressScenario:
    """Each mapping is by name, or `OTHERS`. A name has precedence over the past episode."""

    prices: dict[str, float] = field(default_factory=dict)  # shares of today's
    price_changes: dict[str, float] = field(default_factory=dict)
    vols: dict[str, float] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    episode: tuple[datetime.date, datetime.date] | None = None


def _share(largest: float) -> values.Parser[float]:
    def parse(value: object) -> float:
        share = values.fraction(value)
        if abs(share) > largest and not isinstance(share, values.Percentage):
            raise ValueError(
                f'would be {share:+,.0%}. Write "{share:+g}%", or "{100 * share:+g}%" if you mean '
                "it."
            )
        return float(share)

    return parse


def names_of_a_rate(factor: RiskFactor, market: Market) -> list[str]:
    """Return the names that move a rate in a scenario: its tenor, its curve and its currency."""
    names = (factor.id.name, factor.asset, factor.currency or market.currency)
    return [name for name in names if name]


class _Reader:
    def __init__(self, market: Market) -> None:
        self._market = market
        factors = market.factors.values()
        self._prices = [
            f.id.name for f in factors if f.id.kind == "price" and f.id.name in market.assets
        ]
        rates = (
            names_of_a_rate(factor, market) for factor in factors if factor.risk_class == "rates"
        )
        self._rates = list(dict.fromkeys(chain(*rates)))

    def scenario(self, keys: object) -> StressScenario:
        if not isinstance(keys, Mapping) or not keys:
            raise InputError(f"it must be a table of shocks, {_EXAMPLE}.")
        readers: dict[str, tuple[list[str], Callable[[str], values.Parser[float]]]] = {
            "prices": (self._prices, self._price),
            "price_changes": (self._prices, lambda _: _amount),
            "vols": (self._prices, self._vol),
            "rates": (self._rates, lambda _: _share(0.2)),
        }
        faults, moves, episode = Faults(), {}, None
        for key, given in keys.items():
            with faults.at():
                if key in readers:
                    moves[key] = self._moves(key, given, *readers[key])
                elif key not in ("from", "to"):
                    hint = suggestion(key, [*readers, "from", "to"])
                    raise InputError(f"{shown(key)} is not a key of a stress scenario. {hint}")
        with faults.at():
            episode = _episode(keys)
        for name in moves.get("prices", {}).keys() & moves.get("price_changes", {}).keys():
            faults.add("", f"{shown(name)} is in both prices and price_changes. Keep one.")
        faults.raise_any()
        return StressScenario(**moves, episode=episode)

    def _moves(
        self,
        key: str,
        given: object,
        known: Collection[str],
        parser: Callable[[str], values.Parser[float]],
    ) -> dict[str, float]:
        if not isinstance(given, Mapping):
            raise InputError(
                f'{key} = {shown(given)} must give each name its move, like {{"*" = 0.01}}.'
            )
        names, faults, found = Names([*known, OTHERS]), Faults(), dict[str, float]()
        for written, move in given.items():
            with faults.at():
                if (name := names.find(str(written))) is None:
                    what = "a yield curve, a tenor or a currency" if key == "rates" else "a price"
                    raise InputError(
                        f"{key} names {shown(written)}, which is not {what} of the book. "
                        f"{names.hint(str(written))}"
                    )
                if name in found:
                    raise InputError(f"{key} names {shown(name)} twice. Keep one.")
                found[name] = values.checked(f"{key}.{name}", move, parser(name))
        faults.raise_any()
        return found

    def _price(self, name: str) -> values.Parser[float]:
        def parse(value: object) -> float:
            share = _share(1)(value)
            if share < -1 and (name == OTHERS or self._market.assets[name]._is_log):
                raise ValueError("would take the price below 0.")
            return share

        return parse

    def _vol(self, name: str) -> values.Parser[float]:
        return _share(2) if name == OTHERS or self._market.assets[name]._is_log else _amount


def _amount(value: object) -> float:
    if isinstance(amount := values.fraction(value), values.Percentage):
        raise ValueError("must be in the units of the price, not a percentage.")
    return amount


def _episode(keys: Mapping[str, object]) -> tuple[datetime.date, datetime.date] | None:
    if not (given := [key for key in ("from", "to") if key in keys]):
        return None
    if len(given) == 1:
        raise InputError("a past episode needs both from and to. Add the other.")
    first, last = (values.checked(key, keys[key], values.date) for key in given)
    if first >= last:
        raise InputError(f"from = {first} must be before to = {last}.")
    return first, last


def read_stress(given: object, market: Market) -> dict[str, StressScenario]:
    if not isinstance(given, Mapping):
        raise InputError(f"stress = {shown(given)} must name each scenario, {_EXAMPLE}.")
    reader, faults, scenarios = _Reader(market), Faults(), {}
    for name, keys in given.items():
        with faults.at(), located(f"stress {shown(name)}"):
            scenarios[values.checked("its name", name, values.label)] = reader.scenario(keys)
    faults.raise_any()
    return scenarios
