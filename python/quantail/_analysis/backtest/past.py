"""A book as it would have stood on a past day."""

import datetime
from dataclasses import replace

from quantail._instruments import MarketView
from quantail._portfolio.checked import CheckedBook
from quantail._portfolio.holdings import Listed


def on_a_past_day(book: CheckedBook, day: datetime.date) -> CheckedBook:
    """The same positions, as long to maturity, in the market as it was fitted on that day."""
    today = book.definition
    calibration = book.calibration.on(day, today.assets)
    assets = today.assets | {name: fit.asset for name, fit in calibration.fits.items()}
    market = MarketView(today.horizon, today.as_of, assets, ())
    positions = today.holdings.positions()
    terms = [
        position._terms_on_a_past_day(own, market)
        for position, own in zip(positions, today.holdings.terms(), strict=True)
    ]
    past = replace(
        today,
        as_of=day,
        assets=assets,
        correlation=(calibration.correlation or today).correlation,
        holdings=Listed(dict(enumerate(positions, start=1)), terms),
    )
    return replace(book, definition=past, calibration=calibration, warnings=())
