"""Value-at-Risk and CVaR with error bars, by adaptive importance sampling.

A loss is positive: the book's value today less its value at the horizon. VaR is the lowest
``level``-quantile of the loss, and CVaR is ``VaR + E[(L - VaR)+] / (1 - level)``.
"""

from quantail import _core
from quantail._auto import Auto
from quantail._book import Book
from quantail._book_file import load
from quantail._custom_loss import CustomLoss
from quantail._diffusion import Diffusion, PathLoss
from quantail._errors import InputError
from quantail._estimate import estimate
from quantail._laws import NIG, Independent, Normal, StudentT
from quantail._models import GBM, ExpNIG, ExpOU
from quantail._paper.details import PaperDetails, Trajectory
from quantail._paper.method import Paper
from quantail._positions import (
    AsianCall,
    AsianPut,
    Call,
    DigitalCall,
    DigitalPut,
    Forward,
    Put,
    Spread,
    Stock,
)
from quantail._result import Diagnostics, Estimate, LevelResult, Result

__version__: str = _core.version

__all__ = [
    "GBM",
    "NIG",
    "AsianCall",
    "AsianPut",
    "Auto",
    "Book",
    "Call",
    "CustomLoss",
    "Diagnostics",
    "Diffusion",
    "DigitalCall",
    "DigitalPut",
    "Estimate",
    "ExpNIG",
    "ExpOU",
    "Forward",
    "Independent",
    "InputError",
    "LevelResult",
    "Normal",
    "Paper",
    "PaperDetails",
    "PathLoss",
    "Put",
    "Result",
    "Spread",
    "Stock",
    "StudentT",
    "Trajectory",
    "estimate",
    "load",
]
