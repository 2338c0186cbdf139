"""The laws that an asset's price may follow."""

from quantail._input.definition import Family
from quantail._models.asset import Asset
from quantail._models.bachelier import Bachelier
from quantail._models.exp_nig import ExpNIG
from quantail._models.gbm import GBM
from quantail._models.reverting import OU, ExpOU

__all__ = ["GBM", "MODELS", "OU", "Asset", "Bachelier", "ExpNIG", "ExpOU"]

MODELS = Family[Asset](
    "model",
    {
        "gbm": GBM,
        "exp_ou": ExpOU,
        "normal": Bachelier,
        "ou": OU,
        "nig": ExpNIG,
    },
    gbm="lognormal",
    normal="bachelier",
)
