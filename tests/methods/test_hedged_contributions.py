"""Contributions of legs that are far larger than the hedged book's loss."""

import numpy as np
import pytest

import quantail as qt
from quantail import _core
from quantail._methods import draws
from quantail._methods.running.supervisor import Supervisor
from quantail._methods.settings import make_settings
from support import assert_covers, compiled

GARCH = {"spot": 100, "alpha_up": 0.03, "alpha_down": 0.13, "beta": 0.9, "df": 8}
PAIR = qt.Book(
    horizon="10bd",
    assets={
        "L": qt.GARCH(vol=0.26, omega=5.4e-6, **GARCH),
        "S": qt.GARCH(vol=0.29, omega=6.7e-6, **GARCH),
    },
    positions=[qt.Stock(asset="L", quantity=1000), qt.Stock(asset="S", quantity=-1000)],
    correlation=0.95,
)


def test_the_error_allows_for_a_heavy_scenario_even_if_the_replicates_agree():
    unset = dict.fromkeys(("rel_tol", "abs_tol", "confidence", "threads"))
    settings = make_settings(levels=0.99, evaluations=8192, seed=1, **unset)
    book = qt.Book(
        horizon=1,
        assets={"A": qt.Bachelier(spot=0, vol=1)},
        positions=[qt.Stock(asset="A", quantity=1)],
    )
    run = draws.learn(compiled(book), settings, Supervisor(None, None))
    var = run.outcome.levels[0].figures.var.value
    # Each replicate has the same 100 scenarios. A leg loses 50 in the one that lies in the tail.
    weights, losses, leg = np.ones(100), np.zeros(100), np.zeros(100)
    losses[:2], leg[0] = (var + 5, var), 50
    replicates = np.repeat(np.arange(32, dtype=np.uint32), 100)
    table = np.tile([losses, leg], 32)
    ((_, _, cvar, error),) = _core.allocate_figures(run, 0, np.tile(weights, 32), replicates, table)
    assert (cvar, error) == pytest.approx((50, 50 / 32))


@pytest.mark.slow
def test_the_intervals_cover_on_a_garch_pair():
    rows = [
        qt.estimate(PAIR, by="asset", evaluations=16_384, seed=seed)[0.99] for seed in range(50)
    ]
    # This is from a run of 4 million evaluations, whose standard error is 9.
    assert_covers([row.contributions["L"].cvar for row in rows], -2968)
