"""One price for each day, from rows that may repeat a day or divide it."""

from collections.abc import Callable

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import Faults, listed
from quantail._base.findings import Finding
from quantail._io.stamps import HOUR, Dates, Stamps

_WHOLE_DAY = 0.9  # of the usual number of prices; a day on which the clocks change has 23 of 24


def daily_prices(
    stamps: Stamps,
    prices: Array,
    title: str,
    rule: str | None,
    place: Callable[[int], str],
    notes: list[Finding],
) -> tuple[Dates, Array]:
    """`rule` is "mean" or "last" for prices through the day, and None for one a day."""
    seconds = np.nan_to_num(stamps.seconds) if rule else np.zeros(len(prices))
    order = np.lexsort((seconds, stamps.days))
    days, seconds, prices = stamps.days[order], seconds[order], prices[order]
    repeats = 1 + np.flatnonzero((days[1:] == days[:-1]) & (seconds[1:] == seconds[:-1]))
    # When the clocks go back, an hour of the night comes twice.
    repeats = repeats[(seconds[repeats] < HOUR) | (seconds[repeats] >= 4 * HOUR)]
    faults = Faults()
    for k in repeats[prices[repeats] != prices[repeats - 1]]:
        earlier = place(order[k - 1]).rpartition(", ")[2]
        faults.add(
            place(order[k]),
            f"the date {days[k]} is also in {earlier}, with {title} {prices[k - 1]:g} and not "
            f"{prices[k]:g}. Keep one.",
        )
    faults.raise_any()
    if len(repeats):
        notes.append(
            Finding(
                "repeated-dates",
                f"these dates are repeated with the same {title}, and count once: "
                f"{listed(np.unique(days[repeats]).tolist())}.",
            )
        )
    days, prices = np.delete(days, repeats), np.delete(prices, repeats)
    if not rule or not len(days):
        return days, prices
    dates, starts, counts = np.unique(days, return_index=True, return_counts=True)
    if rule == "last":
        return dates, prices[starts + counts - 1]
    ends = {0: counts[:5].max(), len(dates) - 1: counts[-5:].max()}
    if partial := [end for end, usual in ends.items() if counts[end] < _WHOLE_DAY * usual]:
        notes.append(
            Finding(
                "partial-days",
                f"{title} covers only part of {listed(dates[partial].tolist())}, which was left "
                "out.",
            )
        )
    return np.delete(dates, partial), np.delete(np.add.reduceat(prices, starts) / counts, partial)
