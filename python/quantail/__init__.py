"""Value-at-Risk and CVaR with error bars, by adaptive importance sampling.

A loss is positive: the book's value today less its value at the horizon. VaR is the lowest
``level``-quantile of the loss, and CVaR is ``VaR + E[(L - VaR)+] / (1 - level)``.
"""

from quantail import _core
from quantail._auto import Auto
from quantail._backtest.given import backtest_forecasts
from quantail._backtest.result import Backtest
from quantail._backtest.rolling import backtest
from quantail._book import Book
from quantail._book_file import load
from quantail._custom_loss import CustomLoss
from quantail._diffusion import Diffusion, PathLoss
from quantail._errors import InputError
from quantail._estimate import estimate
from quantail._history.method import Historical
from quantail._laws import NIG, Independent, Normal, StudentT
from quantail._losses import from_losses
from quantail._models import GBM, OU, Bachelier, ExpNIG, ExpOU
from quantail._paper.details import PaperDetails, Trajectory
from quantail._paper.method import Paper
from quantail._positions import (
    AsianCall,
    AsianPut,
    Call,
    DigitalCall,
    DigitalPut,
    Forward,
    Future,
    Put,
    Spread,
    Stock,
)
from quantail._result import (
    Contribution,
    Diagnostics,
    Estimate,
    Interrupted,
    LevelResult,
    Milestone,
    Result,
    Tail,
    TailScenario,
)

__version__: str = _core.version

__all__ = [
    "GBM",
    "NIG",
    "OU",
    "AsianCall",
    "AsianPut",
    "Auto",
    "Bachelier",
    "Backtest",
    "Book",
    "Call",
    "Contribution",
    "CustomLoss",
    "Diagnostics",
    "Diffusion",
    "DigitalCall",
    "DigitalPut",
    "Estimate",
    "ExpNIG",
    "ExpOU",
    "Forward",
    "Future",
    "Historical",
    "Independent",
    "InputError",
    "Interrupted",
    "LevelResult",
    "Milestone",
    "Normal",
    "Paper",
    "PaperDetails",
    "PathLoss",
    "Put",
    "Result",
    "Spread",
    "Stock",
    "StudentT",
    "Tail",
    "TailScenario",
    "Trajectory",
    "backtest",
    "backtest_forecasts",
    "estimate",
    "from_losses",
    "load",
]
