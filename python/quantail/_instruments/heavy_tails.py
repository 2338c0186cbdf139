"""Which moments of a book's loss exist, when some prices lack moments of their own."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from quantail._base.errors import InputError, shown
from quantail._base.findings import Finding
from quantail._instruments import Position
from quantail._market.market import Market


@dataclass(frozen=True)
class HeaviestTail:
    """The loss has no moment above `moment`, since the book is short of `asset` without limit."""

    moment: float = math.inf
    asset: str = ""

    @property
    def _reason(self) -> str:
        return (
            f"the loss grows with the price of {shown(self.asset)} without limit, and that price "
            f"has no moment above {self.moment:g} (alpha - beta, or 1 / spike_size)"
        )

    def require_finite_cvar(self) -> None:
        if self.moment < 1:
            raise InputError(
                f"CVaR is infinite: {self._reason}, so it has no mean. Check alpha and beta, or "
                "cover the short position with calls."
            )

    def warning(self, moment_needed: float) -> Finding | None:
        """If a method that needs this moment for a finite variance lacks it."""
        if self.moment >= moment_needed:
            return None
        fix = ' Use method "auto", or an Esscher transform.' if moment_needed >= 2 else ""
        return Finding(
            "heavy-tail",
            f"{self._reason[0].upper()}{self._reason[1:]}. This method then has infinite variance, "
            f"so the CVaR interval is not valid, and CVaR is usually too low.{fix}",
        )


def heaviest_tail(positions: Callable[[], Iterable[Position]], market: Market) -> HeaviestTail:
    """A price may jump up on one date and fall back on the next, so each date counts alone."""
    if not any(asset._jumps for asset in market.models.values()):
        return HeaviestTail()
    slopes: dict[tuple[str, float], list[float]] = defaultdict(list)
    for position in positions():
        for asset, years, slope in position._slopes(market):
            date = round(min(years / market.horizon, 1), 9)
            slopes[asset, date].append(slope * position._units(market))
    tails = [
        HeaviestTail(market.models[asset]._highest_moment, asset)
        for (asset, _), parts in slopes.items()
        if sum(parts) < -1e-12 * sum(map(abs, parts))
    ]
    return min(tails, key=lambda tail: tail.moment, default=HeaviestTail())
