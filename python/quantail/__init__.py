"""Value-at-Risk and CVaR with error bars, by adaptive importance sampling.

A loss is positive: the book's value today less its value at the horizon. VaR is the lowest
``level``-quantile of the loss, and CVaR is ``VaR + E[(L - VaR)+] / (1 - level)``.
"""

import typing as _typing

from quantail import _core
from quantail._analysis.backtest.given import backtest_forecasts as backtest_forecasts
from quantail._analysis.backtest.models import backtest_models as backtest_models
from quantail._analysis.backtest.rolling import backtest as backtest
from quantail._analysis.compare.run import compare as compare
from quantail._analysis.hedge.run import hedge as hedge
from quantail._analysis.scenarios import scenarios as scenarios
from quantail._base.errors import InputError as InputError
from quantail._credit.loan_book import LoanBook as LoanBook
from quantail._custom.function import CustomLoss as CustomLoss
from quantail._custom.nested import NestedLoss as NestedLoss
from quantail._custom.paths import Diffusion as Diffusion, PathLoss as PathLoss
from quantail._instruments.asian import AsianCall as AsianCall, AsianPut as AsianPut
from quantail._instruments.custom import CustomPosition as CustomPosition
from quantail._instruments.digital import DigitalCall as DigitalCall, DigitalPut as DigitalPut
from quantail._instruments.fixed_income import Bond as Bond, Cash as Cash, Swap as Swap
from quantail._instruments.linear import Forward as Forward, Future as Future, Stock as Stock
from quantail._instruments.lookback import LookbackCall as LookbackCall, LookbackPut as LookbackPut
from quantail._instruments.spread import Spread as Spread
from quantail._instruments.vanilla import Call as Call, Put as Put
from quantail._market import (
    GARCH as GARCH,
    GBM as GBM,
    OU as OU,
    Bachelier as Bachelier,
    ExpNIG as ExpNIG,
    ExpOU as ExpOU,
    FuturesCurve as FuturesCurve,
    YieldCurve as YieldCurve,
)
from quantail._market.laws import (
    NIG as NIG,
    Independent as Independent,
    Normal as Normal,
    StudentT as StudentT,
)
from quantail._methods.auto.method import Auto as Auto
from quantail._methods.estimate import estimate as estimate
from quantail._methods.given_losses import from_losses as from_losses
from quantail._methods.historical.method import Historical as Historical
from quantail._methods.paper.method import Paper as Paper
from quantail._methods.today.greeks import value as value
from quantail._methods.today.stress import stress as stress
from quantail._portfolio.book import Book as Book
from quantail._portfolio.book_file import load as load
from quantail._results.backtest import Backtest as Backtest
from quantail._results.backtest_comparison import BacktestComparison as BacktestComparison
from quantail._results.comparison import (
    Comparison as Comparison,
    LevelChange as LevelChange,
)
from quantail._results.hedge import Hedge as Hedge
from quantail._results.paper_details import PaperDetails as PaperDetails, Trajectory as Trajectory
from quantail._results.result import (
    Contribution as Contribution,
    Diagnostics as Diagnostics,
    Estimate as Estimate,
    Interrupted as Interrupted,
    LevelResult as LevelResult,
    Milestone as Milestone,
    Result as Result,
    Risk as Risk,
    Standalone as Standalone,
    Tail as Tail,
    TailScenario as TailScenario,
)
from quantail._results.scenarios import Scenarios as Scenarios
from quantail._results.stress import StressResult as StressResult, StressTests as StressTests
from quantail._results.valuation import Exposure as Exposure, Valuation as Valuation

__version__: str = _core.version

if not _typing.TYPE_CHECKING:  # to a type checker, "X as X" says that a name is public
    __all__ = sorted(name for name in dir() if not name.startswith("_"))
