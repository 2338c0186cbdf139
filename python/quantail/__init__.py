"""Value-at-Risk and CVaR with error bars, by adaptive importance sampling.

A loss is positive: the book's value today less its value at the horizon. VaR is the lowest
``level``-quantile of the loss, and CVaR is ``VaR + E[(L - VaR)+] / (1 - level)``.
"""

from quantail import _core
from quantail._auto import Auto
from quantail._book import Book
from quantail._book_file import load
from quantail._custom_loss import CustomLoss
from quantail._errors import InputError
from quantail._estimate import estimate
from quantail._laws import Normal
from quantail._models import GBM, ExpOU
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
    "AsianCall",
    "AsianPut",
    "Auto",
    "Book",
    "Call",
    "CustomLoss",
    "Diagnostics",
    "DigitalCall",
    "DigitalPut",
    "Estimate",
    "ExpOU",
    "Forward",
    "InputError",
    "LevelResult",
    "Normal",
    "Put",
    "Result",
    "Spread",
    "Stock",
    "estimate",
    "load",
]
