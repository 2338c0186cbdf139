"""What a user waits for around the estimate. Each is a ratio to a yardstick timed in turn with it.

Run it as: python bench/waits.py [COMMIT]
With a commit, it also times the README's first command in fresh clones of that and of HEAD.
"""

import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import quantail as qt
from timing import hardware, timed

DAYS = 1000


def race(title: str, ours: Callable[[], object], theirs: Callable[[], object], turns: int) -> None:
    pairs = [(timed(ours)[0], timed(theirs)[0]) for _ in range(turns)]
    first, second = map(statistics.median, zip(*pairs, strict=True))
    print(f"{title}: {first:.3f} s over {second:.3f} s, or {first / second:.2f}", flush=True)


def process(*words: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, *words], capture_output=True, check=True)


def one_stock() -> qt.Book:
    moves = 0.01 * np.random.default_rng(1).standard_normal(DAYS + 600)
    prices = pd.DataFrame({"A": np.exp(moves.cumsum())}, pd.bdate_range("2018", periods=len(moves)))
    return qt.Book(horizon="1bd", history=prices, positions=[qt.Stock(asset="A", quantity=100)])


def numpy_quantiles() -> None:
    rng = np.random.default_rng(1)
    for _ in range(DAYS):
        np.quantile(rng.lognormal(0, 0.01, 20_000), 0.01)


def first_command(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        run(["git", "clone", Path(__file__).resolve().parents[1], "."])
        run(["git", "checkout", commit])
        readme = Path(folder, "README.md").read_text()
        run(re.findall(r"^python3 -m venv .*", readme, re.MULTILINE)[0], shell=True)


if __name__ == "__main__":
    print(hardware())
    race(
        "quantail run on short-put, over import numpy",
        process("-m", "quantail", "run", "--example", "short-put"),
        process("-c", "import numpy"),
        21,
    )
    race(
        f"A {DAYS:,}-day backtest of one stock, over numpy's quantiles",
        partial(qt.backtest, one_stock(), days=DAYS, seed=1),
        numpy_quantiles,
        5,
    )
    for earlier in sys.argv[1:]:
        race(
            f"The README's first command, over that of {earlier}",
            partial(first_command, "HEAD"),
            partial(first_command, earlier),
            1,
        )
