"""The laws that an asset's price may follow."""

from quantail._input.definition import Family
from quantail._models.asset import Asset
from quantail._models.exp_nig import ExpNIG
from quantail._models.exp_ou import ExpOU
from quantail._models.gbm import GBM

__all__ = ["GBM", "MODELS", "Asset", "ExpNIG", "ExpOU"]

MODELS = Family[Asset](
    "model",
    {
        "gbm": GBM,
        "exp_ou": ExpOU,
        "nig": ExpNIG,
    },
)
