"""Value-at-Risk and CVaR with error bars, by adaptive importance sampling.

A loss is positive: the book's value today less its value at the horizon. VaR is the lowest
``level``-quantile of the loss, and CVaR is ``VaR + E[(L - VaR)+] / (1 - level)``.
"""

import lazy_loader as _lazy_loader

from quantail import _core

__version__: str = _core.version
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
