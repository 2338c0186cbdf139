"""Each fitted asset's tails, against its data."""

import io
from pathlib import Path

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._calibration import garch
from quantail._calibration.fat_tails import standardised
from quantail._calibration.fitting import Fit
from quantail._io import files
from quantail._market import GARCH, GBM, MODELS, Bachelier
from quantail._portfolio.checked import CheckedBook

_MOST_PANELS = 12
_FORMATS = ("png", "svg", "pdf")


def write_plot(book: CheckedBook, path: str) -> list[str]:
    """Returns warnings."""
    from quantail._results import charts

    if (kind := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"--plot {path} must end in .png, .svg or .pdf.")
    files.require_writable(path, book.files)
    fits = book.calibration.fits
    names = [n for n, fit in fits.items() if isinstance(fit.asset, GARCH | GBM | Bachelier)]
    if not names:
        raise InputError("--plot needs an asset that is fitted as garch, gbm or normal.")
    panels = [
        charts.FittedTails(f"{name}: {MODELS.word(type(fits[name].asset))}", *_tails(fits[name]))
        for name in names[:_MOST_PANELS]
    ]
    out = io.BytesIO()
    charts.fitted_tails(panels).savefig(out, format=kind, dpi=120)
    files.write_whole(path, out.getvalue())
    left_out = Finding(
        "plot-incomplete",
        f"The plot leaves out {len(fits) - len(panels):,} fitted asset(s). It shows the first "
        f"{_MOST_PANELS} under garch, gbm or normal.",
    )
    return [left_out] * (len(panels) < len(fits))


def _tails(fit: Fit) -> tuple[Array, Array, Array, Array]:
    """The shocks in order, a grid, and on it the distribution functions of the fit and a normal."""
    from scipy import special

    asset = fit.asset
    shocks = (
        garch.residuals(asset, fit.returns.moves)
        if isinstance(asset, GARCH)
        else standardised(fit.returns)
    )
    grid = np.linspace(-1.1, 1.1, 401) * max(abs(shocks).max(), 4)
    normal = special.ndtr(grid)
    return (
        np.sort(shocks),
        grid,
        garch.shock_chances(asset, grid) if isinstance(asset, GARCH) else normal,
        normal,
    )
