"""Which model supports which instrument."""

from enum import Enum, auto

from quantail._base.errors import InputError, shown
from quantail._instruments.market_view import MarketView
from quantail._market import Asset, ExpOU, FuturesCurve
from quantail._market.asset import GaussianAsset


class Support(Enum):
    FULL = auto()
    EXPIRY = auto()  # it has a price today but no revaluation, so it must mature by the horizon
    PAYOFF = auto()  # nor has it a price today, so that must be given too
    NONE = auto()


_FULL, _EXPIRY, _PAYOFF, _NONE = Support
_PLAIN_GBM, _GAUSSIAN, _EXP_OU_WITH_VOL_OF_VOL, _SPIKES, _OTHER_JUMPS, _FUTURES = range(6)
# A row for each instrument, by the name of its pricer, and the columns above. A spread has two
# assets, so its own class adds the rules for a pair.
# fmt: off
_TABLE = {
    "stock":           (_FULL, _FULL, _FULL,   _FULL,   _FULL,   _NONE),
    "forward":         (_FULL, _FULL, _FULL,   _FULL,   _FULL,   _FULL),
    "future":          (_FULL, _FULL, _FULL,   _FULL,   _FULL,   _FULL),
    "european":        (_FULL, _FULL, _FULL,   _FULL,   _EXPIRY, _FULL),
    "digital":         (_FULL, _FULL, _FULL,   _FULL,   _EXPIRY, _FULL),
    "spread":          (_FULL, _FULL, _FULL,   _FULL,   _PAYOFF, _FULL),
    "barrier":         (_FULL, _FULL, _FULL,   _PAYOFF, _PAYOFF, _NONE),
    "asian":           (_FULL, _FULL, _EXPIRY, _PAYOFF, _PAYOFF, _NONE),
    "futures_average": (_NONE, _NONE, _NONE,   _NONE,   _NONE,   _FULL),
    "american":        (_FULL, _FULL, _FULL,   _NONE,   _NONE,   _FULL),
}
_ANY_OTHER =           (_FULL, _NONE, _NONE,   _NONE,   _NONE,   _NONE)
# fmt: on
_IN_WORDS = {"european": "an option", "american": "an American option", "asian": "an Asian option"}


def _column(asset: Asset, has_vol_risk: bool, has_flat_rates: bool) -> int:
    if isinstance(asset, FuturesCurve):
        return _FUTURES
    if not isinstance(asset, GaussianAsset):
        return _OTHER_JUMPS
    if asset._jumps:
        return _SPIKES
    if isinstance(asset, ExpOU) and has_vol_risk and asset.reversion:
        return _EXP_OU_WITH_VOL_OF_VOL
    is_plain = asset._is_carried and not asset.curve and not has_vol_risk and has_flat_rates
    return _PLAIN_GBM if is_plain else _GAUSSIAN


def look_up(instrument: str, name: str, market: MarketView) -> tuple[Support, str]:
    """And the pair in words, unless the support is full. Raises InputError if there is none."""
    asset, is_flat = market.assets[name], str not in map(type, market.rates_of(name))
    support = _TABLE.get(instrument, _ANY_OTHER)[_column(asset, market.has_vol_risk(name), is_flat)]
    if support is _FULL:
        return support, ""
    what = _IN_WORDS.get(instrument, f"a {instrument} option")
    if instrument not in _TABLE:
        raise InputError(
            f"{what} cannot be valued on {shown(name)}. It needs the model gbm or garch, with no "
            "curve, vol_of_vol or vol_history, and rates that are numbers."
        )
    if isinstance(asset, FuturesCurve):
        what, fix = (
            ("a stock", "Hold a future.")
            if instrument == "stock"
            else (what, "Use gbm with a curve.")
        )
        raise InputError(
            f"{what} cannot be valued on {shown(name)}, which has the model futures. {fix}"
        )
    feature = asset._jumps or "the model exp_ou with vol_of_vol or vol_history"
    where = f"on {shown(name)}, which has {feature}"
    if support is _NONE:
        raise InputError(
            f"{what} cannot be valued {where}. Make it European, or use another model."
        )
    return support, f"{what} {where},"
