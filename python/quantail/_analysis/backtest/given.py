"""The same tests, on forecasts from another system."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quantail._base import values
from quantail._base.arrays import finite_array
from quantail._base.errors import Faults, InputError
from quantail._base.findings import Finding
from quantail._io import frames
from quantail._io.reader import Reader
from quantail._io.records import Column, Layout
from quantail._results.backtest import Backtest, Forecasts

_LAYOUT = Layout(
    "forecasts",
    {
        "date": Column("time", "day"),
        "loss": Column("number", "losses realised_loss realized_loss"),
        "pnl": Column("number", "pl profit"),
        "var": Column("number", "value_at_risk var_forecast"),
        "cvar": Column("number", "es expected_shortfall cvar_forecast"),
    },
    ("date", "loss", "pnl", "var"),
)


def backtest_forecasts(
    losses: ArrayLike,
    var: ArrayLike,
    cvar: ArrayLike | None = None,
    *,
    level: float | str = 0.99,
    dates: Iterable[object] | None = None,
) -> Backtest:
    """Test forecasts against the losses that followed them. A loss is positive, and so is VaR.

    Parameters
    ----------
    losses, var, cvar
        One of each for every period. The periods must not overlap. pandas series are paired by
        their indexes. A NaN is an error.
    level
        That of the forecasts.
    dates
        They put the periods in order. A pandas index of dates serves too.

    Examples
    --------
    >>> import quantail as qt
    >>> tested = qt.backtest_forecasts([0.0] * 247 + [3.0] * 3, var=[2.3] * 250)
    >>> tested.breaches, tested.traffic_light.zone
    (3, 'green')
    """
    return _tested(losses, var, cvar, level, dates, [])


def _tested(
    losses: object,
    var: object,
    cvar: object,
    level: object,
    dates: Iterable[object] | None,
    warnings: list[Finding],
) -> Backtest:
    given: dict[str, Any] = {"losses": losses, "var": var} | (
        {} if cvar is None else {"cvar": cvar}
    )
    given = frames.aligned(given | {"dates": dates})
    listed_dates, index = given.pop("dates"), frames.labels(losses)
    is_dated = index is not None and index.inferred_type in ("datetime64", "date")
    if dates is None and is_dated and len({str(day)[:10] for day in index}) == len(index):
        dates = listed_dates = index
    arrays = {key: finite_array(key, each) for key, each in given.items()}
    days = [
        values.checked("date", day, values.date) for day in (() if dates is None else listed_dates)
    ]
    lengths = {key: len(each) for key, each in arrays.items()} | (
        {} if dates is None else {"dates": len(days)}
    )
    if len(set(lengths.values())) > 1:
        raise InputError(
            f"the series differ in length: {lengths}. Give one of each for every period."
        )
    if days:
        arrays = {key: each[np.argsort(np.array(days))] for key, each in arrays.items()}
        days.sort()
        if repeated := [day for day, following in pairwise(days) if day == following]:
            raise InputError(f"the date {repeated[0]} has more than one forecast. Keep one.")
    if "cvar" in arrays and (below := np.count_nonzero(arrays["cvar"] < arrays["var"])):
        raise InputError(
            f"cvar is below var in {below:,} period(s), which cannot be. A loss is positive here: "
            "check their signs."
        )
    forecasts = Forecasts(days, arrays["losses"], arrays["var"], arrays.get("cvar"))
    return forecasts.tested(values.checked("level", level, values.probability), warnings)


def backtest_table(source: object, level: object, reader: Reader) -> Backtest:
    records = list(_LAYOUT.records(source, reader))
    keys = {key for _, record in records for key in record}
    if "var" not in keys or len(keys & {"loss", "pnl"}) != 1:
        raise InputError(
            f"{source} needs the column var, and either loss or pnl. It may have date and cvar."
        )
    columns: dict[str, list[object]] = {key: [] for key in sorted(keys)}
    faults = Faults()
    for place, record in records:
        for key, column in columns.items():
            with faults.at(place):
                if key not in record:
                    raise InputError(f"{key} is missing. Fill it in, or remove the row.")
                column.append(
                    values.checked(
                        key, record[key], values.date if key == "date" else values.number
                    )
                )
    faults.raise_any()
    losses = columns["loss"] if "loss" in keys else -finite_array("pnl", columns["pnl"])
    return _tested(
        losses, columns["var"], columns.get("cvar"), level, columns.get("date"), reader.warnings
    )
