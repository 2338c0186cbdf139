"""Loan books: the time to ±1% at 99.9%, beside plain Monte Carlo in numba, and on a million loans.

Run it as: python bench/loans.py [BOOK.toml | million]
A book needs the columns sector, loading and lgd_sd. Without one, 10,000 loans are generated.
"""

import resource
import statistics
import sys
import tempfile
import tomllib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from math import erfc, log, log1p, sqrt
from pathlib import Path

import numba
import numpy as np
import pandas as pd
from scipy import stats

import quantail as qt
from quantail._base.arrays import Array
from quantail._base.cores import usable_cores
from timing import hardware, timed

LEVEL, TOLERANCE = 0.999, 0.01


def generated(count: int, *, is_graded: bool = True) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    pds = rng.choice([0.0005, 0.001, 0.003, 0.006, 0.01, 0.02, 0.05], count)
    sectors, seniority = rng.integers(10, size=count), rng.integers(3, size=count)
    return pd.DataFrame(
        {
            "name": [f"L{k}" for k in range(count)],
            "exposure": np.round(rng.lognormal(12, 1.3, count)),
            "pd": pds if is_graded else np.round(pds * rng.lognormal(0, 0.3, count), 7),
            "lgd": np.array([0.25, 0.45, 0.7])[seniority],
            "lgd_sd": np.array([0.15, 0.25, 0.25])[seniority],
            "sector": [f"S{k}" for k in sectors],
            "loading": 0.4 + 0.015 * sectors,
        }
    ).round({"loading": 3})


@numba.njit(fastmath=True, nogil=True)
def skipping_survivors(
    rng: np.random.Generator, count: int, root: Array, buckets: Array, loans: Array
) -> Array:
    """`buckets` has a row of start, end, sector, threshold and loading for each set of equals."""
    losses = np.zeros(count)
    for j in range(count):
        factors = root @ rng.standard_normal(len(root))
        for start, end, sector, threshold, loading in buckets:
            score = (threshold - loading * factors[int(sector)]) / sqrt(1 - loading * loading)
            step = -log1p(-0.5 * erfc(-score / sqrt(2))) + 1e-15
            place = start - log(1 - rng.random()) / step
            while place < end:
                exposure, first, second = loans[int(place)]
                losses[j] += exposure * rng.beta(first, second)
                place = int(place) + 1 - log(1 - rng.random()) / step
    return losses


@numba.njit(fastmath=True, nogil=True)
def a_normal_a_loan(
    rng: np.random.Generator, count: int, root: Array, buckets: Array, loans: Array
) -> Array:
    losses = np.zeros(count)
    for j in range(count):
        factors = root @ rng.standard_normal(len(root))
        for start, end, sector, threshold, loading in buckets:
            score = (threshold - loading * factors[int(sector)]) / sqrt(1 - loading * loading)
            for k in range(int(start), int(end)):
                if rng.standard_normal() < score:
                    losses[j] += loans[k, 0] * rng.beta(loans[k, 1], loans[k, 2])
    return losses


def peer_arrays(table: pd.DataFrame, correlation: pd.DataFrame) -> tuple[np.ndarray, ...]:
    table = table.sort_values(keys := ["sector", "pd", "loading"]).reset_index(drop=True)
    buckets = [
        (rows[0], rows[-1] + 1, correlation.index.get_loc(sector), stats.norm.ppf(pd_), loading)
        for (sector, pd_, loading), rows in table.groupby(keys).indices.items()
    ]
    total = table["lgd"] * (1 - table["lgd"]) / table["lgd_sd"] ** 2 - 1
    loans = np.column_stack([table["exposure"], table["lgd"] * total, (1 - table["lgd"]) * total])
    return np.linalg.cholesky(correlation), np.array(buckets), np.ascontiguousarray(loans)


def on_all_cores(
    peer: Callable[..., Array], count: int, arrays: tuple[np.ndarray, ...]
) -> np.ndarray:
    cores = usable_cores()
    generators = [np.random.Generator(np.random.SFC64(k)) for k in range(cores)]
    with ThreadPoolExecutor(cores) as pool:
        return np.concatenate(
            list(pool.map(lambda g: peer(g, count // cores, *arrays), generators))
        )


def race(table: pd.DataFrame, correlation: pd.DataFrame) -> None:
    book, arrays = (
        qt.LoanBook(loans=table, correlation=correlation),
        peer_arrays(table, correlation),
    )
    for peer in (skipping_survivors, a_normal_a_loan):
        on_all_cores(peer, 16, arrays)
    # The plain sample checks the answer, and shows how many scenarios the tolerance needs.
    seconds, losses = timed(lambda: on_all_cores(skipping_survivors, 1_000_000, arrays))
    plain = qt.from_losses(losses, LEVEL)
    error = max(own.stderr / own.value for own in (plain.var, plain.cvar))
    needed = len(losses) * (1.96 * error / TOLERANCE) ** 2
    print(f"Plain: CVaR {plain.cvar} from a million in {seconds:.0f} s; ±1% needs {needed:,.0f}")
    ours, skipping, every = [], [], []
    for seed in range(11):  # in turns, since the machine's speed drifts
        seconds, result = timed(
            lambda seed=seed: qt.estimate(book, LEVEL, rel_tol=TOLERANCE, seed=seed)
        )
        ours.append(seconds)
        skipping.append(timed(lambda: on_all_cores(skipping_survivors, 40_000, arrays))[0] / 40_000)
        every.append(timed(lambda: on_all_cores(a_normal_a_loan, 10_000, arrays))[0] / 10_000)
    seconds = statistics.median(ours)
    print(f"quantail: CVaR {result.cvar} in {seconds:.2f} s and {result.evaluations:,} evaluations")
    for name, costs in (("skips survivors", skipping), ("draws a normal a loan", every)):
        taken = needed * statistics.median(costs)
        print(f"numba that {name}: {taken:.0f} s (extrapolated), or {taken / seconds:.0f} times")


def million() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for is_graded in (True, False):
            generated(1_000_000, is_graded=is_graded).to_csv(
                path := Path(folder, "l.csv"), index=False
            )
            loading, book = timed(lambda path=path: qt.LoanBook(loans=path, correlation=0.6))
            running, result = timed(lambda book=book: qt.estimate(book, rel_tol=TOLERANCE, seed=1))
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(
                f"A million loans, with {'seven' if is_graded else 'their own'} PDs: loaded in "
                f"{loading:.0f} s; ±1% in {running:.0f} s and {result.evaluations:,} evaluations; "
                f"{megabytes:.0f} MB; {result.warnings}"
            )


if __name__ == "__main__":
    print(hardware())
    if sys.argv[1:] == ["million"]:
        million()
    elif sys.argv[1:]:
        keys = tomllib.loads((file := Path(sys.argv[1])).read_text())
        race(
            pd.read_csv(file.parent / keys["loans"]),
            pd.read_csv(file.parent / keys["correlation"], index_col=0),
        )
    else:
        names = [f"S{k}" for k in range(10)]
        race(generated(10_000), pd.DataFrame(0.6 + 0.4 * np.eye(10), names, names))
