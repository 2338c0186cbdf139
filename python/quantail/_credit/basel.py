"""The corporate formulas of the Basel IRB approach (Basel Committee on Banking Supervision, 2005,
An Explanatory Note on the Basel II IRB Risk Weight Functions)."""

import numpy as np

from quantail._base.arrays import Array
from quantail._credit.loans import Loans

LEVEL = 0.999


def asset_correlations(pds: Array) -> Array:
    share = np.expm1(-50 * pds) / np.expm1(-50)
    found: Array = 0.12 * share + 0.24 * (1 - share)
    return found


def capital(loans: Loans) -> Array:
    """Each loan's, at a maturity of one year, and with no floor on its PD."""
    from scipy.special import ndtr, ndtri

    correlations = asset_correlations(loans.pds)
    scores = (ndtri(loans.pds) + np.sqrt(correlations) * ndtri(LEVEL)) / np.sqrt(1 - correlations)
    found: Array = loans.exposures * loans.lgds * (ndtr(scores) - loans.pds)
    return found
