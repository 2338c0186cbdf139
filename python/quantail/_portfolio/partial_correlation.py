"""Correlations from history, in a book in which some assets have none."""

from dataclasses import replace

import numpy as np

from quantail._calibration.calibration import Calibration
from quantail._market import Asset
from quantail._market.curve import Curve
from quantail._market.dependence import Dependence
from quantail._market.market import Market


def with_other_assets(calibration: Calibration, market: Market, other: float) -> Calibration:
    """Fit the assets that have a history, and join each other price to them by one factor.

    The factor is the standardised sum of the fitted prices' returns. Each other price has the
    correlation `other` with it, so the matrix stays positive semi-definite. An exchange rate or a
    curve that has no history is independent of all else.
    """
    models = {name: m for name, m in market.models.items() if not isinstance(m, Curve)}
    fitted = {name: m for name, m in models.items() if name in calibration.specifications}
    is_fitted = np.array([name in fitted for name in models])
    is_price = np.array([name in market.assets and _is_a_price(m) for name, m in models.items()])
    matrix = np.eye(len(models))
    if len(fitted) > 1:
        fit = calibration.fit_correlation(fitted, market.as_of, market.horizon)
        matrix[np.ix_(is_fitted, is_fitted)] = fit.correlation.dense()
    weights = (is_fitted & is_price).astype(float)
    variance = weights @ matrix @ weights
    loadings = matrix @ weights / np.sqrt(variance) if variance > 0 else 0 * weights
    is_joined = is_price & ~is_fitted
    loadings[is_joined] = other
    matrix = np.where(is_joined | is_joined[:, None], np.outer(loadings, loadings), matrix)
    np.fill_diagonal(matrix, 1)
    levels, names = {}, list(models)
    for name, factors in market.curve_factors.items():
        curve = market.assets[name]
        assert isinstance(curve, Curve)
        if name not in calibration.curves:
            rows = [names.index(factor) for factor in factors]
            matrix[np.ix_(rows, rows)] = curve._factor_correlation()
        levels[market.indices[name]] = (curve, [market.indices[factor] for factor in factors])
    return replace(
        calibration, given_correlation=Dependence(len(models), matrix).with_levels(levels)
    )


def _is_a_price(asset: Asset) -> bool:
    return not asset._is_currency
