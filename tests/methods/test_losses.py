import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import quantail as qt
from quantail._cli.main import main
from support import assert_covers, normal_tail


@pytest.mark.parametrize(
    ("losses", "level", "var", "cvar"),
    [
        (range(-10, 0), 0.8, -3, -1.5),
        (range(1, 101), 0.95, 95, 98),
        (range(1, 101), 0.9, 90, 95.5),
        (range(1, 101), 0.05, 5, 53),
        ([0] * 98 + [100] * 2, 0.95, 0, 40),
        ([7], 0.99, 7, 7),
    ],
)
def test_worked_values(losses, level, var, cvar):
    result = qt.from_losses(losses, level)
    assert (result[level].var.value, result[level].cvar.value) == (var, pytest.approx(cvar))
    assert any("below 0.5" in warning for warning in result.warnings) == (level < 0.5)
    assert qt.from_losses([-loss for loss in losses], level, pnl=True) == result


def test_missing_values_are_counted():
    with pytest.raises(qt.InputError, match="5 of the 15 losses are NaN"):
        qt.from_losses([*range(1, 11), *[np.nan] * 5])


def test_the_error_of_var():
    rng = np.random.default_rng(1)
    errors = [qt.from_losses(rng.normal(size=10_000))[0.99].var.stderr for _ in range(50)]
    assert np.mean(errors) == pytest.approx(0.037, abs=4 * stats.sem(errors))


@pytest.mark.parametrize("shift", [0, 1])
def test_intervals_cover_with_and_without_weights(shift):
    samples = np.random.default_rng(1).normal(shift, size=(300, 4000))
    found = [qt.from_losses(x, 0.975, weights=np.exp(-shift * x))[0.975] for x in samples]
    for measure, truth in zip(("var", "cvar"), normal_tail(0.975), strict=True):
        assert_covers([getattr(row, measure) for row in found], truth)


def test_weights_are_relative_and_psi_applies():
    row = qt.from_losses([1, 2, 3, 9], 0.8, weights=[70, 20, 10, 0], psi=np.square)[0.8]
    assert (row.var.value, row.cvar.value) == (2, pytest.approx(6.5))


@pytest.mark.parametrize(
    ("losses", "options", "message"),
    [
        ([], {}, "at least one"),
        (np.ones((3, 2)), {}, r"shape \(3, 2\)"),
        (["a"], {}, "not a list of numbers"),
        ([1, 2], {"weights": [1]}, "one for each"),
        ([1, 2], {"weights": [1, -1]}, "none below 0"),
        (pd.Series([1, 2], name="P&L"), {}, "looks like profits"),
    ],
)
def test_bad_input(losses, options, message):
    with pytest.raises(qt.InputError, match=message):
        qt.from_losses(losses, **options)


def command(tmp_path, text, *options):
    (tmp_path / "losses.csv").write_text(text)
    return CliRunner().invoke(
        main, ["losses", str(tmp_path / "losses.csv"), "--level", "80%", "--json", *options]
    )


AMOUNTS = [1000 * k + 0.5 for k in range(1, 11)]


@pytest.mark.parametrize(
    ("header", "row", "footer", "options"),
    [
        ("", "{x}", "", []),
        ("Results", "{x}", "", []),
        ("loss", "{comma}", "", []),
        (",amount", "{k},{x}", "", []),
        ("Daily P&L\n\nDate,P&L", '2026-01-{k:02},"(${x:,.2f})"', "Total,-55005", ["--pnl"]),
        ("scenario;weight;loss", "{k};0,1;{comma}", "Source: our engine", []),
        ("a\tb", "1\t{x}", "", ["--column", "B"]),
    ],
)
def test_a_file_of_losses(tmp_path, header, row, footer, options):
    rows = [row.format(k=k, x=x, comma=str(x).replace(".", ",")) for k, x in enumerate(AMOUNTS, 1)]
    found = json.loads(command(tmp_path, "\n".join([header, *rows, footer]), *options).stdout)[
        "levels"
    ][0]
    assert (found["var"]["value"], found["cvar"]["value"]) == (8000.5, pytest.approx(9500.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("loss\nNaN\n1\n2\nN/A\n", "2 of the 4 values of loss are missing, in rows 2, 5"),
        ("a,b\n1,2\n", "Set column"),
        ("loss\nabout 1\n2\n3\n", "row 2: loss = 'about 1'"),
        ("amount\n#DIV/0!\n2\n3\n", "row 2: amount = '#DIV/0!'"),
        ("pnl\n1\n", "--pnl"),
        ("loss\n1\nx\n2\n", "row 3: loss = 'x'"),
    ],
)
def test_a_bad_file_exits_2(tmp_path, text, message):
    run = command(tmp_path, text)
    assert run.exit_code == 2
    assert message in run.stderr


@pytest.mark.parametrize(
    "title",
    ["Net P&L", "Daily P/L (EUR)", "Gain/Loss", "TotalPnL", "returns", "log_ret", "NetGain"],
)
def test_profits_are_known_by_their_title(title):
    for profits in (pd.Series(AMOUNTS, name=title), pd.DataFrame({title: AMOUNTS})):
        with pytest.raises(qt.InputError, match="--pnl"):
            qt.from_losses(profits)


@pytest.mark.parametrize("title", ["Sample", "retained loss", "exchange loss", "claims"])
def test_other_titles_are_losses(title):
    assert qt.from_losses(pd.Series(AMOUNTS, name=title), 0.8)[0.8].var.value == 8000.5


def test_a_frames_label_is_no_loss():
    assert qt.from_losses(pd.DataFrame([-5.0, -6, -7, -8]), 0.9)[0.9].var.value == -5


def test_a_column_of_outcomes_holds_no_header(tmp_path):
    rows = [f"{x},{'Loss' if k % 3 else 'Profit'}" for k, x in enumerate(AMOUNTS)]
    found = json.loads(command(tmp_path, "\n".join(["PnL,Result", *rows]), "--loss").stdout)
    assert found["evaluations"] == len(AMOUNTS)


@pytest.mark.parametrize("text", ["loss\n1\n\n2\n3\n", 'loss\n1\n2\n""\n', 'loss\n""\n1\n2\n'])
def test_a_gap_in_a_single_column_is_refused(tmp_path, text):
    assert "values of loss are missing" in command(tmp_path, text).stderr


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_gap_in_a_frame_is_refused(place):
    with pytest.raises(qt.InputError, match=f"missing, in rows {place + 1}"):
        qt.from_losses(pd.DataFrame({"loss": np.insert([1.0, 2], place, np.nan)}))


def test_the_empty_first_return_is_left_out(tmp_path):
    returns = pd.DataFrame({"Fund": AMOUNTS}, pd.bdate_range("2026-01-05", periods=10)).pct_change()
    for source in (returns, returns.reset_index(drop=True)):
        found = qt.from_losses(source, 0.9, pnl=True)
        assert found[0.9].var.value == -returns.Fund.min()
        assert any("is empty" in warning for warning in found.warnings)
    assert "is empty" in command(tmp_path, returns.to_csv(), "--pnl").stderr


def test_weights_follow_their_index():
    losses, weights = pd.Series([1, 2, 3]), pd.Series([90, 9, 1])
    assert qt.from_losses(losses, 0.8, weights=weights[::-1])[0.8].var.value == 1


@pytest.mark.parametrize(("alpha", "is_trusted"), [(1.5, False), (4, True)])
def test_losses_with_no_variance_are_not_trusted(alpha, is_trusted):
    for losses in np.random.default_rng(1).pareto(alpha, (30, 100_000)):
        assert qt.from_losses(losses)[0.99].diagnostics.trusted == is_trusted


@pytest.mark.parametrize(("shift", "is_uneven"), [(3, True), (1, False)])
def test_weights_whose_sum_is_poorly_known_are_warned_of(shift, is_uneven):
    for x in np.random.default_rng(1).normal(shift, size=(30, 10_000)):
        warnings = qt.from_losses(x, weights=np.exp(-shift * x)).warnings
        assert any("a few weights outweigh" in warning for warning in warnings) == is_uneven
