"""Charts, on matplotlib figures that need no screen."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from quantail._base.arrays import Array
from quantail._results import text

if TYPE_CHECKING:
    from quantail._results.backtest import Backtest
    from quantail._results.result import LevelResult, Result

_INK, _VAR, _CVAR, _FAINT = "#1f2933", "#1f6fb2", "#c2410c", "#9aa5b1"


def _short(x: float, _position: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if size <= abs(x) < 1e12:
            return f"{x / size:.6g}{suffix}"
    return f"{x + 0.0:.6g}"


def _style(axes: Axes, x: str, y: str) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_FAINT)
    axes.grid(color="#e8ebef", linewidth=0.8)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9, color=_FAINT)
    axes.tick_params(which="minor", length=0)
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)


def has_tail_curve(result: Result) -> bool:
    return all(math.isfinite(row.var.value + row.cvar.value) for row in result)


def tail_curve(axes: Axes, result: Result) -> None:
    _style(axes, "Loss", "Chance of losing more")
    axes.set_yscale("log")
    tails, points = [1 - row.level for row in result], list(result.tail_curve)
    bottom = max(min([*tails, *(chance for _, chance in points)]) / 3, min(tails) / 300)
    top = max(result, key=lambda row: row.level)
    if points and top.var.value == top.cvar.value > points[-1][0]:  # nothing worse can happen
        points += [(top.var.value, points[-1][1]), (top.var.value, bottom)]
    if points:
        axes.plot(*zip(*points, strict=True), color=_INK, linewidth=1.6)
    axes.plot(
        [row.var.value for row in result],
        tails,
        "o",
        color=_VAR,
        label="VaR",
        markersize=8.5,
        zorder=3,
    )
    if not result.has_psi:
        cvars = [row.cvar.value for row in result]
        axes.hlines(tails, [row.var.value for row in result], cvars, color=_FAINT, linewidth=1)
        axes.plot(cvars, tails, "D", color=_CVAR, label="CVaR", markersize=4.5, zorder=4)
    for row in result.levels[:8]:
        place = (row.var.value if result.has_psi else row.cvar.value, 1 - row.level)
        axes.annotate(
            text.percent(row.level),
            place,
            (7, 0),
            textcoords="offset points",
            fontsize=8,
            va="center",
        )
    axes.set_ylim(bottom, 1.2)
    axes.margins(x=0.1)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(FuncFormatter(_short))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda p, _: f"{100 * p:.3g}%"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False, fontsize=9, loc="lower left")


def convergence(axes: Axes, result: Result, row: LevelResult, measure: str) -> None:
    name, colour = ("VaR", _VAR) if measure == "var" else (text.cvar_name(result), _CVAR)
    _style(axes, "Evaluations" * (measure == "cvar"), f"{name} at {text.percent(row.level)}")
    counts = [mark.evaluations for mark in row.convergence]
    found = [getattr(mark, measure) for mark in row.convergence]
    value, low, high = np.array([(e.value, e.low, e.high) for e in found]).T
    axes.fill_between(counts, low, high, color=colour, alpha=0.18, linewidth=0)
    axes.errorbar(
        counts,
        value,
        [abs(value - low), abs(high - value)],
        fmt="o-",
        color=colour,
        markersize=3,
        linewidth=1.3,
        elinewidth=0.6,
    )
    if np.array_equal(low, high) and np.ptp(value) == 0:  # exact from the start
        axes.set_yticks([value[0]])
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:,.8g}"))
    axes.set_xscale("log")
    axes.set_xlim(counts[0] / 1.15, counts[-1] * 1.15)
    ticks = sorted({counts[0], counts[-1]}) if counts[-1] > 1.3 * counts[0] else counts[-1:]
    axes.set_xticks(ticks, [f"{count:,}" for count in ticks])
    axes.xaxis.set_minor_formatter(NullFormatter())


def draw_convergence(figure: Figure, result: Result) -> None:
    row = max(result, key=lambda row: row.level)
    for axes, measure in zip(figure.subplots(2, sharex=True), ("var", "cvar"), strict=True):
        convergence(axes, result, row, measure)


def _contributions(axes: Axes, row: LevelResult) -> None:
    _style(axes, f"Contribution to CVaR at {text.percent(row.level)}", "")
    names = text.largest_contributors(row, 10)[::-1]
    found = [row.contributions[name].cvar for name in names]
    errors = [e.high - e.value if math.isfinite(e.high) else 0 for e in found]
    axes.barh(range(len(names)), [e.value for e in found], xerr=errors, color=_CVAR, alpha=0.8)
    axes.set_yticks(
        range(len(names)),
        [text.printable(name)[:30] for name in names],
        parse_math=False,
        usetex=False,
    )
    axes.xaxis.set_major_formatter(FuncFormatter(_short))


def overview(result: Result) -> Figure:
    row = max(result, key=lambda row: row.level)
    columns = ["curve", *["measure"] * bool(row.convergence), *["parts"] * bool(row.contributions)]
    figure = Figure(figsize=(5 * len(columns), 3.8), layout="constrained")
    grid = figure.add_gridspec(2, len(columns))
    tail_curve(figure.add_subplot(grid[:, 0]), result)
    for place, measure in enumerate(("var", "cvar") if row.convergence else ()):
        convergence(figure.add_subplot(grid[place, 1]), result, row, measure)
    if row.contributions:
        _contributions(figure.add_subplot(grid[:, -1]), row)
    return figure


def draw_backtest(figure: Figure, backtest: Backtest) -> None:
    axes = figure.add_subplot()
    _style(axes, "", "Loss")
    days = (
        np.array(backtest.loss_dates or backtest.dates, "datetime64[D]")
        if backtest.dates
        else np.arange(1, len(backtest.losses) + 1)
    )
    losses, var = np.array(backtest.losses), np.array(backtest.var)
    axes.plot(days, losses, ".", color=_FAINT, markersize=3, label="Realised loss")
    axes.plot(days, var, color=_VAR, linewidth=1.3, label=f"VaR at {text.percent(backtest.level)}")
    if backtest.cvar:
        axes.plot(days, backtest.cvar, color=_CVAR, linewidth=0.8, label="CVaR")
    axes.plot(
        days[losses > var], losses[losses > var], "o", color=_INK, markersize=4, label="Breach"
    )
    axes.yaxis.set_major_formatter(FuncFormatter(_short))
    figure.legend(frameon=False, fontsize=9, ncols=4, loc="outside upper center")


class FittedTails(NamedTuple):
    """`shocks` are in order. The last two are distribution functions on `grid`."""

    title: str
    shocks: Array
    grid: Array
    fitted: Array
    normal: Array


def fitted_tails(panels: Sequence[FittedTails]) -> Figure:
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4.4 * columns + 0.6, 3.2 * rows + 0.4), layout="constrained")
    for place, (title, shocks, grid, fitted, normal) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, place)
        _style(axes, "Move, in standard deviations", "Chance of going further")
        seen = (np.arange(len(shocks)) + 0.5) / len(shocks)
        axes.plot(shocks, np.minimum(seen, 1 - seen), ".", color=_INK, markersize=4, label="Data")
        axes.plot(grid, np.minimum(normal, 1 - normal), "--", color=_FAINT, label="Normal")
        axes.plot(grid, np.minimum(fitted, 1 - fitted), color=_VAR, label="Fit")
        axes.set(yscale="log", ylim=(0.1 / len(shocks), 1))
        axes.set_title(text.printable(title)[:40], fontsize=10, parse_math=False, usetex=False)
    figure.axes[0].legend(frameon=False, fontsize=9)
    return figure


def drawn(draw: Callable[[Figure], None], size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    draw(figure)
    return figure


def svg(draw: Callable[[Figure], None], size: tuple[float, float], name: str) -> str:
    """For a page. `name` keeps one chart's ids apart from another's."""
    out = io.StringIO()
    with (
        matplotlib.rc_context({"svg.hashsalt": name, "svg.fonttype": "path", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # about an axis with one value
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        drawn(draw, size).savefig(out, format="svg", metadata=metadata)
    return "<svg" + out.getvalue().partition("<svg")[2]
