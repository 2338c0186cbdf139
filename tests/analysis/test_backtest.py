import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import quantail as qt
from histories import HOLDINGS, generated_prices
from quantail._cli.main import main
from support import normal_tail

PRICES = generated_prices(400)


def with_breaches(days, count=250, size=2.0):
    losses = np.zeros(count)
    losses[list(days)] = size
    return qt.backtest_forecasts(losses, np.ones(count), np.full(count, 1.25))


def test_no_breaches_in_250_days():
    kupiec = with_breaches([]).kupiec
    assert (kupiec.statistic, kupiec.p_value) == pytest.approx((5.025, 0.025), abs=5e-4)


def test_kupiec_and_christoffersen_are_g_tests():
    found = with_breaches([10, 11, 12, 90, 91, 200])
    frequency = stats.power_divergence([6, 244], [2.5, 247.5], lambda_=0)
    transitions = stats.chi2_contingency([[240, 3], [3, 3]], correction=False, lambda_=0)
    for ours, theirs in ((found.kupiec, frequency), (found.christoffersen, transitions)):
        assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))
    both = stats.chi2.sf(frequency.statistic + transitions.statistic, 2)
    assert found.conditional_coverage.p_value == pytest.approx(both)


@pytest.mark.parametrize(
    ("count", "zone"),
    [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red"), (250, "red")],
)
def test_the_basel_zones(count, zone):
    assert with_breaches(range(count)).traffic_light.zone == zone


def test_acerbi_szekely_has_its_value_and_its_threshold():
    assert with_breaches([1, 50, 99]).acerbi_szekely.statistic == pytest.approx(
        1 - 3 * 2 / 1.25 / 2.5
    )
    # Its authors give -0.70 as the 5% point, for 250 days at 97.5%.
    var, cvar = normal_tail(0.975)
    losses = np.where(np.arange(250) < 10, 1.7 * 6.25 * cvar / 10, 0)
    found = qt.backtest_forecasts(losses, [var] * 250, [cvar] * 250, level=0.975).acerbi_szekely
    assert (found.statistic, found.p_value) == pytest.approx((-0.7, 0.05), abs=0.005)


def book(prices=PRICES, **keys):
    put = qt.Put(asset="OIL", quantity=50, strike=70, maturity="3m", price=1e6)
    defaults = {
        "horizon": "1bd",
        "positions": [*HOLDINGS, put],
        "window": 250,
        "correlation": "history",
    }
    return qt.Book(history=prices, **defaults | keys)


@pytest.mark.parametrize("method", ["auto", "historical", "scaled-historical"])
def test_a_future_price_changes_no_earlier_forecast(method):
    changed = PRICES.copy()
    changed.iloc[-8:] *= [1.5, 0.7]
    before, after = (
        qt.backtest(book(prices), days=20, method=method, seed=1) for prices in (PRICES, changed)
    )
    first = before.dates.index(PRICES.index[-8].date())
    assert (before.var[:first], before.cvar[:first]) == (after.var[:first], after.cvar[:first])
    assert before.losses[: first - 1] == after.losses[: first - 1]
    assert before.var[first] != after.var[first]
    assert before.losses[first - 1] != after.losses[first - 1]


def test_forecasts_and_losses_match_pandas():
    found = (
        qt.backtest(book(positions=HOLDINGS[:1], horizon="5bd"), days=40, seed=1)
        .to_frame()
        .set_index("date")
    )
    days, oil = pd.to_datetime(found.index), PRICES.OIL
    spread = np.log(oil).diff().rolling(250).std()[days] * 5**0.5
    np.testing.assert_allclose(found.loss, 100 * (oil - oil.shift(-5))[days])
    np.testing.assert_allclose(
        found["var"],
        -100 * oil[days] * np.expm1(-(spread**2) / 2 - spread * normal_tail(0.99)[0]),
        2e-3,
    )


def test_overlapping_forecasts_are_thinned_for_the_tests():
    found = qt.backtest(book(horizon="10bd"), days=100, method="historical")
    assert (len(found.losses), found.forecasts) == (100, 10)


def test_too_many_days_are_refused():
    with pytest.raises(qt.InputError, match="leaves 149 days"):
        qt.backtest(book(), days=150)


def test_the_command_rolls_a_book_and_tests_its_own_export_alike(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    pd.DataFrame(HOLDINGS).to_csv("export.csv", index=False)
    (tmp_path / "book.toml").write_text(
        'horizon = "1bd"\npositions = "export.csv"\nhistory = "prices.csv"\nwindow = 100'
    )
    line = "backtest book.toml --level 90% --method historical --json"
    rolled = json.loads(
        CliRunner().invoke(main, f"{line} --csv days.csv --report page.html").stdout
    )
    again = json.loads(CliRunner().invoke(main, "backtest days.csv --level 90% --json").stdout)
    assert rolled["forecasts"] == 299
    of_a_book = {"seed": None, "warnings": [], "method": None, "horizon": None, "loss_dates": []}
    assert rolled | of_a_book == again
    assert "<svg" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1]), "differ in length"),
        (([1], [np.nan]), "1 of the 1 var"),
        (([1], [2], [1]), "cvar is below var"),
    ],
)
def test_bad_series(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.backtest_forecasts(*arguments)


def test_the_banner_says_when_the_tests_reject(tmp_path):
    losses = np.zeros(1000)
    losses[:600:15] = 2  # four times too many breaches, but none in the last 250 days
    tested = qt.backtest_forecasts(losses, np.ones(1000), np.full(1000, 1.2))
    tested.report(tmp_path / "page.html")
    assert tested.traffic_light.zone == "green"
    assert '"verdict red"><strong>3 of the 4 tests reject' in (tmp_path / "page.html").read_text()


def test_series_are_paired_by_their_indexes():
    days = pd.bdate_range("2025-01-01", periods=300)
    losses = pd.Series(np.linspace(1, 9, 300), days)
    tested = qt.backtest_forecasts(losses[::-1], losses + 0.1)
    assert (tested.breaches, tested.dates[0], tested.losses[0]) == (0, days[0].date(), 1)
    with pytest.raises(qt.InputError, match="different indexes"):
        qt.backtest_forecasts(losses, losses.shift(1, "B"))
