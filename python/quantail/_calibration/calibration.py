"""What a book has fitted to its histories."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from quantail._base.errors import InputError, listed, shown
from quantail._base.findings import Finding
from quantail._calibration.correlation import fit_correlation
from quantail._calibration.curves import CurveSpecification
from quantail._calibration.fitting import Fit, FitSpecification
from quantail._calibration.returns import History, Returns, aligned
from quantail._calibration.vol_factors import through_prices
from quantail._market import Asset
from quantail._market.correlation import Correlation, require_room_for_matrix
from quantail._market.factors import Curve, with_factors, with_levels


@dataclass(frozen=True)
class CorrelationFit:
    correlation: Correlation
    returns: Returns
    shrinkage: float

    def warnings(self) -> list[Finding]:
        days = 1 / (self.returns.weights @ self.returns.weights)
        shrunk = Finding(
            "correlation-shrunk",
            f"There are {self.correlation.size:,} assets for {days:,.0f} effective days, so the "
            f"correlations were shrunk {self.shrinkage:.0%} of the way to their mean.",
        )
        return [shrunk] if self.shrinkage else []


@dataclass(frozen=True)
class Calibration:
    """By asset. One that was given whole may have a history, and no fit."""

    specifications: dict[str, FitSpecification]
    fits: dict[str, Fit]
    curves: dict[str, CurveSpecification] = field(default_factory=dict)
    correlation: CorrelationFit | None = None
    given_correlation: Correlation | None = None  # in place of that, without any factors

    def histories(self, names: Iterable[str], purpose: str) -> dict[str, History]:
        wanted = list(names)
        if absent := [shown(name) for name in wanted if name not in self.specifications]:
            raise InputError(
                f"{purpose} needs a history for each asset. Add one for {listed(absent)}."
            )
        return {name: self.specifications[name].history for name in wanted}

    def fit_correlation(
        self, assets: Mapping[str, Asset], as_of: datetime.date | None
    ) -> CorrelationFit:
        """Curves are left out, and their factors are in."""
        require_room_for_matrix(len(assets))
        assets = {name: own for name, own in assets.items() if not isinstance(own, Curve)}
        returns = aligned(self.histories(assets, 'correlation = "history"'), as_of)
        matrix, shrinkage = fit_correlation(returns, list(assets.values()))
        return CorrelationFit(Correlation(len(assets), matrix), returns, shrinkage)

    def whole_correlation(
        self,
        assets: Mapping[str, Asset],
        vol_factors: Mapping[str, str],
        factors: Mapping[str, tuple[str, ...]],
        as_of: datetime.date | None,
    ) -> Correlation:
        """Of every asset, with the factors of curves and of volatilities."""
        places = {name: k for k, name in enumerate(assets)}
        curves = {name: own for name, own in assets.items() if isinstance(own, Curve)}
        if self.correlation:
            fitted = self.correlation.correlation
            rows = {places[n]: (c, [places[f] for f in factors[n]]) for n, c in curves.items()}
            return with_levels(fitted, rows) if curves else fitted
        given = self.given_correlation
        assert given is not None  # a book has one or the other
        if curves:
            given = with_factors(given, {places[name]: own for name, own in curves.items()})
        links: dict[int, tuple[int, float]] = {}
        for name, factor in vol_factors.items():
            if places[factor] not in links:
                price = factors.get(name, (name,))[0]
                pair = self.fit_correlation({each: assets[each] for each in (price, factor)}, as_of)
                links[places[factor]] = places[price], pair.correlation.dense()[0, 1]
        return through_prices(given, links, len(assets)) if links else given

    def on(
        self, day: datetime.date, today: Mapping[str, Asset], fits: dict[str, Fit]
    ) -> "Calibration":
        """With the `fits` of a past day, and the correlations that were known then."""
        assets = {**today, **{name: fit.asset for name, fit in fits.items()}}
        correlation = self.fit_correlation(assets, day) if self.correlation else None
        return replace(self, fits=fits, correlation=correlation)
