"""Whether bare probabilities of default are in percent. All of them may be below 1 either way."""

import math
import re

import numpy as np

from quantail._base.arrays import Array
from quantail._base.codes import Severity
from quantail._base.findings import Finding
from quantail._io.columns import Cells

# The order of magnitude of a year's default rate, on the agencies' letter scales.
_USUAL_PDS = {"AAA": 1e-4, "AA": 2e-4, "A": 6e-4, "BBB": 2e-3, "BAA": 2e-3, "BB": 8e-3, "BA": 8e-3}
_USUAL_PDS |= {"B": 0.04}
_NOTCH = re.compile(r" ?[-+\u2212\u2013123]$")
_SURELY_PERCENT, _PERHAPS_PERCENT = 25, 10  # times the usual PD; percent would give about 100
_HIGHEST_USUAL_PD = 0.2  # of a book's median or mean
_SAFE_PD, _HOPELESS_PD = 0.01, 0.5
_MANY_LOANS = 20  # a few names may well all be in distress


def unit_of_pds(
    pds: Array,
    grades: Cells,
    horizon: float,
    place: str,
    warnings: list[Finding],
    *,
    is_a_scale: bool = False,
) -> float:
    """Return 0.01 if the ratings show that the PDs are in percent, and otherwise 1."""
    letters = grades.map(lambda grade: _NOTCH.sub("", str(grade).upper()))
    # A lender's own scale may run A, B, C, with any PDs. A doubled letter shows an agency's.
    if any(len(grade) > 1 and grade in _USUAL_PDS for grade in letters.values):
        usual = letters.array(lambda grade: _USUAL_PDS.get(grade, math.nan), float) * max(
            horizon, 1
        )
        known = np.flatnonzero((pds > 0) & ~np.isnan(usual))
        if len(known):
            middle = known[np.argsort(pds[known] / usual[known])[len(known) // 2]]
            ratio, pd = pds[middle] / usual[middle], pds[middle]
            example = f"{letters[middle]} has the PD {pd:g}, where about {usual[middle]:g} is usual"
            if ratio > _SURELY_PERCENT and np.nanmax(pds) <= 100:
                fix = f'If it means {pd:.0%}, write each with a sign, as in "{100 * pd:g}%".'
                message = f"{example}, so the PDs were read in percent. {fix if pd <= 1 else ''}"
                warnings.append(Finding("unit-inferred", message.strip(), place))
                return 0.01
            if ratio > _PERHAPS_PERCENT:
                warnings.append(_doubt(f"{example}, and it was read as {pd:.0%}", place))
            return 1.0
    live = pds[(pds > 0) & (pds < 1)]
    is_many = len(live) >= _MANY_LOANS or (is_a_scale and len(live) > 2)
    if len(live) and (median := np.median(live)) > _HIGHEST_USUAL_PD:
        evidence = f"the median PD is {median:g}, which was read as {median:.0%}"
        warnings.append(_doubt(evidence, place, "error" if is_many else "warning"))
    elif is_many and live.min() >= _SAFE_PD and live.max() > _HOPELESS_PD:
        evidence = (
            f"the PDs were read as from {live.min():.0%} to {live.max():.0%}, and none is safe"
        )
        warnings.append(
            _doubt(evidence, place, "error" if live.mean() > _HIGHEST_USUAL_PD else "warning")
        )
    return 1.0


def _doubt(evidence: str, place: str, severity: Severity = "error") -> Finding:
    fix = "If the column is in percent, put % in its title. If not, write each PD with a % sign."
    return Finding("pd-unit", f"{evidence}. {fix}", place, severity)
