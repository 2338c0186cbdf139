"""Each part's own risk, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from normal_books import CORRELATION, VOLS, normal_book, normal_risk
from support import assert_agrees, assert_covers

HELD = np.array([10, -5, 8, 3])
BOOK = normal_book(HELD, groups=["Equity/Cash", "Rates", "Equity/Vol", "Equity"])
NODES = {
    "Equity": [1, 0, 1, 1],
    "Equity/Cash": [1, 0, 0, 0],
    "Equity/Vol": [0, 0, 1, 0],
    "Rates": [0, 1, 0, 0],
}


@pytest.mark.slow
def test_the_intervals_of_every_node_cover():
    runs = [
        qt.estimate(BOOK, standalone=True, evaluations=16_384, seed=seed, threads=1)[
            0.99
        ].standalone
        for seed in range(100)
    ]
    assert list(runs[0]) == list(NODES)
    sizes = HELD * VOLS
    for name, holds in NODES.items():
        alone = normal_risk(HELD * holds)
        share = (
            normal_risk(HELD)
            * (sizes * holds @ CORRELATION @ sizes)
            / (sizes @ CORRELATION @ sizes)
        )
        for k, key in enumerate(("var", "cvar")):
            assert_covers([getattr(run[name], key) for run in runs], alone[k])
            assert_covers([getattr(run[name].contribution, key) for run in runs], share[k])
            assert_covers(
                [getattr(run[name].diversification, key) for run in runs], alone[k] - share[k]
            )


def test_it_leaves_the_books_own_figures_as_they_are_and_is_saved(tmp_path):
    plain, found = (qt.estimate(BOOK, by="group", standalone=own, seed=1) for own in (False, True))
    assert (found.var, found[0.99].contributions) == (plain.var, plain[0.99].contributions)
    found.save(tmp_path / "result.json")
    assert qt.Result.load(tmp_path / "result.json") == found
    assert "standalone cvar" in set(found.to_frame()["measure"])
    assert "VaR alone" in repr(found)
    assert "VaR alone" in found._repr_html_()


def test_only_a_group_nests():
    book = qt.Book(
        horizon=1,
        assets={"EUR/USD": qt.Bachelier(spot=1, vol=0.1), "B": qt.Bachelier(spot=1, vol=0.1)},
        positions=[
            qt.Stock(asset="EUR/USD", quantity=1),
            qt.Stock(asset="B", quantity=1),
            qt.Cash(quantity=5),
        ],
    )
    found = qt.estimate(book, by="asset", standalone=True, seed=1)
    assert list(found[0.99].standalone) == ["EUR/USD", "B", "(cash)"]
    assert_agrees(found[0.99].standalone["B"].var, 0.2326348)
    assert found.converged


def test_history_gives_each_part_its_own_worst_days():
    moves = np.random.default_rng(1).standard_normal((501, 2)) / 100
    prices = pd.DataFrame(
        np.exp(moves.cumsum(axis=0)), pd.bdate_range("2020", periods=501), ["A", "B"]
    )
    held = [qt.Stock(asset=name, value=100, group=name) for name in prices]
    book = qt.Book(horizon="1bd", history=prices, positions=held)
    found = qt.estimate(book, 0.9, method="historical", standalone=True)[0.9].standalone
    losses = -100 * np.expm1(moves[1:, 1])
    assert found["B"].var.value == pytest.approx(np.quantile(losses, 0.9, method="inverted_cdf"))


def test_a_part_with_no_finite_cvar_is_named_and_the_rest_are_kept():
    asset = qt.ExpNIG(spot=100, alpha=1.2, beta=0.5, delta=0.1, mu=0)
    held = [
        qt.Stock(asset="A", quantity=2, group="long"),
        qt.Stock(asset="A", quantity=-1, group="short"),
    ]
    found = qt.estimate(
        qt.Book(horizon=1, assets={"A": asset}, positions=held),
        standalone=True,
        evaluations=20_000,
        seed=1,
    )
    alone = found[0.99].standalone
    assert np.isnan(alone["short"].cvar.value)
    assert_agrees(alone["long"].var, 2 * found.var.value, 2 * found.var.stderr)
    assert any("'short' has no figures of its own" in doubt for doubt in found.warnings)


@pytest.mark.parametrize(
    "keys", [{"checkpoint": "run.ckpt"}, {"method": "paper"}, {"psi": np.square}]
)
def test_what_it_cannot_go_with_is_refused_by_name(keys):
    with pytest.raises(qt.InputError, match="standalone"):
        qt.estimate(BOOK, standalone=True, **keys)
