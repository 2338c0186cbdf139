import json

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from click.testing import CliRunner
from scipy import stats

import quantail as qt
from histories import garch_moves, prices_from
from quantail._calibration import garch
from quantail._cli.main import main
from quantail._portfolio.book import checked


def fitted(prices, **keys):
    held = [qt.Stock(asset=name, quantity=1) for name in prices]
    return qt.Book(**{"horizon": "1bd", "model": "garch"} | keys, history=prices, positions=held)


def warnings_of(book):
    return " ".join(checked(book).warnings)


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_is_that_of_arch(seed):
    moves = garch_moves(1200, seed)[:, 0]
    asset, scale = fitted(prices_from(moves)).assets["A"], np.sqrt(np.mean(moves[-1000:] ** 2))
    model = arch_model(moves[-1000:] / scale, mean="Zero", o=1, dist="skewt")
    theirs = model.fit(disp="off", backcast=1.0)
    ours = [asset.omega / scale**2, asset.alpha_up, asset.alpha_down - asset.alpha_up]
    ours += [asset.beta, asset.df, asset.skew]
    assert np.all(abs(ours - theirs.params) < 0.2 * theirs.std_err + 1e-3)
    tomorrow = np.sqrt(theirs.forecast().variance.iloc[-1, 0]) * scale
    assert asset.vol == pytest.approx(tomorrow * np.sqrt(252), rel=0.01)


def test_the_shocks_distribution_is_that_of_arch():
    shape = {"omega": 0, "alpha_up": 0, "alpha_down": 0, "beta": 1, "df": 3.5, "skew": 0.3}
    shocks = np.linspace(-9, 9, 37)
    found = garch.shock_chances(qt.GARCH(spot=1, vol=1, **shape), shocks)
    assert found == pytest.approx(SkewStudent().cdf(shocks, np.array([3.5, 0.3])), rel=1e-9)


def test_given_parameters_are_kept_and_the_rest_fitted():
    prices = prices_from(garch_moves(3000))
    asset = fitted(prices, window=3000, assets={"A": {"df": 6, "beta": 0.9}}).assets["A"]
    assert (asset.df, asset.beta) == (6, 0.9)
    assert asset.alpha_down == pytest.approx(0.14, abs=0.05)


def test_absolute_moves_allow_negative_prices():
    moves = garch_moves(1000)
    logs, levels = fitted(prices_from(moves)), 50 * np.log(prices_from(moves) / 101)
    asset = fitted(levels, assets={"A": {"moves": "absolute"}}).assets["A"]
    assert asset.spot < 0
    assert asset.vol == pytest.approx(50 * logs.assets["A"].vol, rel=1e-3)


def test_the_correlation_is_half_the_windows_and_half_recent():
    moves = garch_moves(1000, columns=2)
    moves[-60:, 1] *= -1
    book = fitted(prices_from(moves, "AB"), correlation="history")
    scores = [
        stats.norm.ppf(SkewStudent().cdf(garch.residuals(a, own), np.array([a.df, a.skew])))
        for a, own in zip(book.assets.values(), moves.T, strict=True)
    ]
    recent = (np.array(scores) * 0.97 ** np.arange(1000)[::-1]) @ np.transpose(scores)
    expected = np.corrcoef(scores)[0, 1] + recent[0, 1] / np.sqrt(recent[0, 0] * recent[1, 1])
    assert book.correlation[0, 1] == pytest.approx(expected / 2, abs=1e-6)


@pytest.mark.parametrize(
    ("moves", "reason"),
    [
        (garch_moves(300), "it has 300 returns"),
        (garch_moves(900) * (np.arange(900) % 2)[:, None], "unchanged on 50%"),
    ],
)
def test_a_poor_history_takes_typical_parameters_and_says_so(moves, reason):
    book = fitted(prices_from(moves))
    asset = book.assets["A"]
    assert (asset.alpha_up, asset.alpha_down, asset.beta, asset.df) == (0.07, 0.07, 0.92, 5)
    assert asset.omega == pytest.approx(0.01 * np.mean(moves**2))
    assert reason in warnings_of(book)


def test_a_fit_that_fails_says_so(monkeypatch):
    monkeypatch.setattr(garch, "_STEEPEST_AT_A_PEAK", 0)
    assert "did not converge" in warnings_of(fitted(prices_from(garch_moves(600))))


def test_a_constant_price_has_no_risk_and_says_so():
    result = qt.estimate(fitted(prices_from(np.zeros(700))), seed=1)
    assert result[0.99].cvar.value == 0
    assert "never moves" in result.warnings[0]


def test_a_weekly_history_steps_by_weeks():
    prices = prices_from(garch_moves(3000)).iloc[::5]
    assert fitted(prices, horizon="1w").assets["A"].steps_a_year == 52


@pytest.mark.parametrize("decay", [1, 0.94])
def test_a_fat_tailed_gbm_names_garch_but_a_normal_one_does_not(decay):
    rng = np.random.default_rng(1)
    fat, thin = (
        fitted(prices_from(0.01 * moves), model="gbm", decay=decay)
        for moves in (rng.standard_t(3.5, 500), rng.normal(size=500))
    )
    assert 'model = "garch"' in warnings_of(fat)
    assert not warnings_of(thin)
    assert "garch" not in " ".join(qt.estimate(fat, method="historical").warnings)


def test_the_command_shows_the_parameters_and_draws_the_tails(tmp_path):
    prices_from(garch_moves(700)).to_csv(tmp_path / "prices.csv")
    (book := tmp_path / "book.toml").write_text(
        'horizon = "1bd"\nhistory = "prices.csv"\nmodel = "garch"\n'
        'positions = [{type = "stock", asset = "A", value = 1}]'
    )
    options = ["fit", str(book), "--json", "--plot", str(tmp_path / "tails.png")]
    shown = json.loads(CliRunner().invoke(main, options).stdout)["assets"]["A"]
    assert shown["df"] == qt.load(book).assets["A"].df
    assert (tmp_path / "tails.png").read_bytes().startswith(b"\x89PNG")
    assert "must end in" in CliRunner().invoke(main, [*options[:-1], "tails.doc"]).stderr
