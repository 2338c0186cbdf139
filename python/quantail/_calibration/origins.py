"""What a fitted asset carries with it, so that a book can be built again from its own assets."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from quantail._base.definition import Origin
from quantail._base.findings import Finding
from quantail._calibration.curves import CurveSpecification
from quantail._calibration.fitting import Fit, FitSpecification
from quantail._market import Asset
from quantail._market.curve import Curve


@dataclass(frozen=True, eq=False, kw_only=True)
class AssetOrigin(Origin):
    """The histories and fits behind one entry of a book's `assets`."""

    original: Asset | None = None  # the entry as the book handed it out
    is_factor: bool = False  # a tenor or a volatility series, which its asset brings along
    history_keys: Mapping[str, object] = field(default_factory=dict)
    specification: FitSpecification | None = None
    fit: Fit | None = None
    curve: CurveSpecification | None = None
    tenor_fits: tuple[Fit, ...] = ()
    vol_specification: FitSpecification | None = None
    is_unpriced: bool = False
    warnings: tuple[Finding, ...] = ()

    def changes(self, asset: Asset) -> dict[str, Any]:
        """Return the keys in which a copy of the original has been changed."""
        original = vars(self.original)
        return {key: value for key, value in vars(asset).items() if value != original[key]}

    def refitted_curve(
        self, name: str, curve: Curve
    ) -> tuple[CurveSpecification, list[Fit]] | None:
        """Return the fitted factors for a copy of the curve, or None if it has other tenors."""
        changes = self.changes(curve)
        if self.curve is None or changes.keys() & {"tenors", "moves"}:
            return None
        given, fits = curve._factors(), list(self.tenor_fits)
        if "vol" in changes:
            fits = [
                replace(fit, asset=fit.asset.model_copy(update={"vol": process._usual_vol}))
                for fit, process in zip(fits, given.values(), strict=True)
            ]
        names = (f"{name} {label}" for label in given)
        factors = dict(zip(names, self.curve.factors.values(), strict=True))
        return replace(self.curve, given={**self.curve.given, **changes}, factors=factors), fits


def origin_of(entry: object) -> AssetOrigin | None:
    origin = entry._origin if isinstance(entry, Asset) else None
    return origin if isinstance(origin, AssetOrigin) else None
