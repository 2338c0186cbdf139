"""How the commands show errors, and what --strict does."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from quantail._cli.main import main

# Two fitted assets with no correlation are an error.
BOOK = """
horizon = "1bd"
history = "prices.csv"
window = 250
positions = [{type = "stock", asset = "A", value = 100}, {type = "stock", asset = "B", value = 100}]
stress.crash.prices = {"*" = "-20%"}
"""
QUICK = "--evaluations 20000 --seed 1"
COMMANDS = [
    f"run book.toml {QUICK}",
    "value book.toml",
    "stress book.toml",
    "fit book.toml",
    f"compare book.toml book.toml {QUICK}",
    f"hedge book.toml --with with.csv --bounds -0.1 0 {QUICK}",
    f"backtest book.toml --days 3 {QUICK}",
    f"backtest book.toml --days 3 --model gbm {QUICK}",
]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    returns = 0.01 * np.random.default_rng(1).standard_normal((300, 2))
    days = pd.bdate_range("2024-01-01", periods=300)
    pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, ["A", "B"]).to_csv("prices.csv")
    Path("book.toml").write_text(BOOK)
    Path("with.csv").write_text("type,asset,quantity\nstock,A,1\n")


def quantail(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


@pytest.mark.parametrize("line", COMMANDS)
def test_an_error_comes_first_and_fails_a_strict_run_until_it_is_accepted(line):
    run = quantail(line)
    assert run.exit_code == 0
    for stream in (run.stdout, run.stderr):
        first = stream.splitlines()[0]
        assert first.startswith("Error: ")
        assert first.endswith("[correlation-absent]")
    strict = quantail(f"{line} --strict --json")
    assert (strict.exit_code, json.loads(strict.stdout)["trusted"]) == (5, False)
    assert strict.output.startswith("Error: ")
    Path("book.toml").write_text(f'accept = ["correlation-absent"]{BOOK}')
    accepted = quantail(f"{line} --strict")
    assert (accepted.exit_code, "Error" in accepted.output) == (0, False)
    assert "[correlation-absent]" in accepted.stderr.partition("Note: ")[2]


def test_a_failed_check_fails_a_strict_run_after_its_files_are_written():
    Path("losses.csv").write_text("loss\n1\n2\n3\n")
    assert quantail("losses losses.csv").exit_code == 0
    assert quantail("losses losses.csv --strict --csv out.csv").exit_code == 5
    assert "cvar" in Path("out.csv").read_text()


def test_an_untrusted_run_that_missed_its_tolerance_exits_5_only_if_strict():
    line = f"run book.toml --rel-tol 1e-9 {QUICK}"
    assert (quantail(line).exit_code, quantail(f"{line} --strict").exit_code) == (3, 5)


def test_one_screen_shows_an_error_once():
    command = [sys.executable, "-m", "quantail", "value", "book.toml"]
    screen = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
    assert screen.startswith(b"Error: ")
    assert screen.count(b"[correlation-absent]") == 1


def test_the_plot_of_a_fit_shows_the_books_error():
    assert quantail("fit book.toml --plot tails.svg").exit_code == 0
    assert "Error: correlation is absent" in Path("tails.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run book.toml --evaluations 1e12 --csv run.xlsx", "End its name in .csv"),
        ("init with.csv --output run.xlsx", "End its name in .toml"),
    ],
)
def test_a_workbooks_name_is_refused_before_any_work(line, message):
    run = quantail(line)
    assert (run.exit_code, run.stdout, Path("run.xlsx").exists()) == (2, "", False)
    assert message in run.stderr
