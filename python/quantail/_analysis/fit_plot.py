"""Each fitted asset's tails, against its data."""

import io
from pathlib import Path

import numpy as np

from quantail._base.errors import InputError
from quantail._base.findings import Finding, merged
from quantail._calibration import garch
from quantail._calibration.fat_tails import standardised
from quantail._calibration.fitting import Fit
from quantail._io import files
from quantail._market import GARCH, GBM, MODELS, Bachelier
from quantail._portfolio.checked import CheckedBook
from quantail._report.charts import FitChart
from quantail._report.model import Charts, Report, Section

_MOST_PANELS = 12
_FORMATS = ("png", "svg", "pdf")


def write_plot(book: CheckedBook, path: str) -> list[Finding]:
    """Draw the fits in the file `path`, and return any note about what was left out."""
    from quantail._report.writers import plots

    if (kind := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"--plot {path} must end in .png, .svg or .pdf.")
    files.require_writable(path, book.files)
    fits = book.calibration.fits
    names = [n for n, fit in fits.items() if isinstance(fit.asset, GARCH | GBM | Bachelier)]
    if not names:
        raise InputError("--plot needs an asset that is fitted as garch, gbm or normal.")
    panels = [_chart(name, fits[name]) for name in names[:_MOST_PANELS]]
    report = Report([Section([Charts(panels)])], merged(book.warnings, book.accept))
    out = io.BytesIO()
    plots.figure(report).savefig(out, format=kind, dpi=120)
    files.write_whole(path, out.getvalue())
    left_out = Finding(
        "plot-incomplete",
        f"The plot leaves out {len(fits) - len(panels):,} fitted asset(s). It shows the first "
        f"{_MOST_PANELS} under garch, gbm or normal.",
    )
    return [left_out] if len(panels) < len(fits) else []


def _chart(name: str, fit: Fit) -> FitChart:
    from scipy import special

    asset = fit.asset
    shocks = (
        garch.residuals(asset, fit.returns.moves)
        if isinstance(asset, GARCH)
        else standardised(fit.returns)
    )
    grid = np.linspace(-1.1, 1.1, 401) * max(abs(shocks).max(), 4)
    normal = special.ndtr(grid)
    return FitChart(
        title=f"{name}: {MODELS.word(type(asset))}",
        shocks=np.sort(shocks),
        grid=grid,
        fitted=garch.shock_chances(asset, grid) if isinstance(asset, GARCH) else normal,
        normal=normal,
    )
