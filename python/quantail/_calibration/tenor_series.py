"""The columns of a curve's history, as series whose moves are those of its tenors."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from quantail._base import values
from quantail._base.errors import InputError, listed, shown
from quantail._base.findings import Finding
from quantail._calibration import rolls
from quantail._calibration.histories import stated_series
from quantail._calibration.returns import FEWEST_RETURNS
from quantail._io.columns import Indices
from quantail._io.series import Prices, Series
from quantail._market import bootstrap
from quantail._market.curve import in_years

_MOST_CONTRACTS = 48  # that are searched for rolls
# Yields are in percent if one passes the first, or their usual move the second: as fractions, those
# would be 35%, and 20 basis points a day.
_HIGHEST_FRACTION = 0.35
_LARGEST_USUAL_MOVE = 0.002
_quotes = values.choice("par", "zero")


class TenorSeries(NamedTuple):
    moving: list[Series]
    quoted: list[Series]  # which give each day's level
    reading: str


def _on_shared_dates(
    name: str, table: Prices, columns: Mapping[str, object], options: Mapping[str, object]
) -> list[Series]:
    each = [stated_series(table.series(name, title, None), options) for title in columns]
    dates = reduce(np.intersect1d, (series.dates for series in each))
    if len(dates) <= FEWEST_RETURNS:
        raise InputError(f"the columns of its tenors share only {len(dates)} date(s).")
    return [
        replace(
            own,
            dates=dates,
            prices=own.prices[np.isin(own.dates, dates)],
            missing=np.union1d(own.missing, np.setdiff1d(own.dates, dates)),
        )
        for own in each
    ]


def zero_rates(
    name: str,
    table: Prices,
    columns: Mapping[str, object],
    options: Mapping[str, object],
    notes: list[Finding],
) -> TenorSeries:
    each = _on_shared_dates(name, table, columns, options)
    rates = np.column_stack([series.prices for series in each])
    moves = abs(np.diff(rates, axis=0))
    usual = np.median(moves[moves > 0]) if moves.any() else 0
    days = np.median(np.diff(each[0].dates).astype(int))
    is_in_percent = "scale" not in options and (
        np.median(abs(rates)) > _HIGHEST_FRACTION or usual > _LARGEST_USUAL_MOVE * np.sqrt(days)
    )
    rates = rates / 100 if is_in_percent else rates
    if np.median(abs(rates)) > 2 * _HIGHEST_FRACTION:
        raise InputError(
            f"the yields in {table.name} would be about {np.median(abs(rates)):.0%}. Set scale to "
            "0.01 if they are in percent, or to 0.0001 for basis points."
        )
    quotes = values.checked("quotes", options.get("quotes", "par"), _quotes)
    if quotes == "par":
        frequency = values.checked(
            "par_frequency", options.get("par_frequency", 2), values.frequency
        )
        rates = bootstrap.zero_rates(in_years(columns.values()), rates, frequency)
        if (is_faulty := np.isnan(rates).any(axis=1)).any():
            days = listed(each[0].dates[is_faulty].tolist(), 3)
            raise InputError(
                f"no zero rates give the par yields of {days}. Correct them, or list those dates "
                "under exclude."
            )
    elif "par_frequency" in options and "par_rates" not in options:
        notes.append(
            Finding("unused-key", 'par_frequency is not used, since quotes = "zero". Remove it.')
        )
    zeros = [replace(series, prices=own) for series, own in zip(each, rates.T, strict=True)]
    words = "par yields" if quotes == "par" else "continuous zero rates"
    return TenorSeries(zeros, zeros, words + " in percent" * bool(is_in_percent))


def _nearby(
    name: str, table: Prices, titles: list[str], each: list[Series], options: Mapping[str, object]
) -> rolls.Nearby:
    """The tenors' columns, and all the others that are numbered like them and nearly whole."""
    dates, prices = each[0].dates, {}
    scale = {key: options[key] for key in ("scale",) if key in options}
    for number in range(_MOST_CONTRACTS + 1):
        for title in [own for own in rolls.titles_for(titles[0], number) if table.has(own)][:1]:
            series = stated_series(table.series(name, title, None), scale)
            if np.isin(dates, series.dates).mean() > 0.98:
                prices[number] = np.interp(
                    dates.astype(int), series.dates.astype(int), series.prices
                )
    return rolls.Nearby(dates, prices)


def _days_between_expiries(columns: Mapping[str, object]) -> float:
    numbers, years = [rolls.number_of(title) or 0 for title in columns], in_years(columns.values())
    steps = numbers[-1] - numbers[0]
    period = (years[-1] - years[0]) / steps if steps > 0 else years[0] / max(numbers[0], 1)
    return max(round(12 * period), 1) * 365.25 / 12


def _roll_rows(
    nearby: rolls.Nearby,
    columns: Mapping[str, object],
    options: Mapping[str, object],
    notes: list[Finding],
) -> Indices:
    if "expiries" in options:
        given = options["expiries"]
        days = [] if given is False else values.items(given)
        return nearby.rolls_at([values.checked("expiries", day, values.date) for day in days])
    fix = "List the last trading days under expiries, or write expiries = false if there are none."
    if not any(map(nearby.has_neighbour, nearby.prices)):
        notes.append(
            Finding(
                "rolls-uncertain",
                f"its history has no column next to {listed(list(map(shown, columns)), 3)}, so its "
                f"rolls cannot be found, and each counts as a return. {fix}",
            )
        )
        return np.zeros(0, np.intp)
    rows, is_doubtful = nearby.find_rolls(_days_between_expiries(columns))
    if is_doubtful:
        notes.append(
            Finding(
                "rolls-uncertain",
                f"its rolls do not stand out from its moves, so some may be misplaced. {fix}",
            )
        )
    return rows


def futures_prices(
    name: str,
    table: Prices,
    columns: Mapping[str, object],
    options: Mapping[str, object],
    notes: list[Finding],
) -> TenorSeries:
    each, is_log = _on_shared_dates(name, table, columns, options), options["moves"] == "log"
    nearby = _nearby(name, table, list(columns), each, options)
    rows, numbers = _roll_rows(nearby, columns, options, notes), list(map(rolls.number_of, columns))
    reading = f"nearby contracts, with {len(rows):,} roll(s) taken out"
    if all(number in nearby.prices and nearby.has_neighbour(number) for number in numbers):
        adjusted = [nearby.back_adjusted(k or 0, rows, is_log=is_log) for k in numbers]
        moving = [replace(own, prices=prices) for own, prices in zip(each, adjusted, strict=True)]
        return TenorSeries(moving, each, reading)
    moving = []
    for own in each:  # the true move of a roll's day is not known, so that day is left out
        prices = rolls.without_gaps(
            own.prices, rows, own.prices[rows], own.prices[rows - 1], is_log=is_log
        )
        moving.append(
            replace(own, dates=np.delete(own.dates, rows), prices=np.delete(prices, rows))
        )
    return TenorSeries(moving, each, reading)
