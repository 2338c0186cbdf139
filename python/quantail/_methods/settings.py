"""The settings that the core takes for a run, with their defaults."""

import secrets

from quantail import _core
from quantail._base import values
from quantail._base.cores import usable_cores
from quantail._base.errors import Faults

DEFAULT_LEVEL = 0.99
DEFAULT_REL_TOL = 1e-3
DEFAULT_BUDGET = 100_000_000


def make_settings(
    *,
    levels: object,
    rel_tol: object,
    abs_tol: object,
    evaluations: object,
    confidence: object,
    seed: object,
    threads: object,
) -> _core.Settings:
    settings = _core.Settings()
    faults = Faults()
    with faults.at():
        settings.levels = list(values.levels(DEFAULT_LEVEL if levels is None else levels))
    for field, key, value, default, parse in (
        ("rel_tol", "rel_tol", rel_tol, 0.0, _relative_tolerance),
        ("abs_tol", "abs_tol", abs_tol, 0.0, values.positive),
        ("budget", "evaluations", evaluations, DEFAULT_BUDGET, values.whole(100, 10**15)),
        ("confidence", "confidence", confidence, 0.95, parse_confidence),
        ("seed", "seed", seed, None, values.whole(0, 2**64 - 1)),
        ("threads", "threads", threads, None, values.whole(1, 1024)),
    ):
        with faults.at():
            if value is not None:
                setattr(settings, field, values.checked(key, value, parse))
            elif default is not None:
                setattr(settings, field, default)
    if seed is None:
        settings.seed = secrets.randbits(32)
    if threads is None:
        settings.threads = usable_cores()
    faults.raise_any()
    return settings


def _relative_tolerance(value: object) -> float:
    if not 0 < (tolerance := values.fraction(value)) < 1:
        raise ValueError("must lie between 0 and 1. Write 0.001 for 0.1%.")
    return tolerance


def parse_confidence(value: object) -> float:
    if (confidence := values.probability(value)) < 0.5:
        raise ValueError(f"must be at least 0.5. Did you mean {1 - confidence:g}?")
    return confidence
