"""Time to a given precision at 99%, beside plain Monte Carlo and OpenTURNS, in one process.

A peer is timed for a second or so, and checked against the reference. Its time to 0.1% on both
measures is extrapolated from that cost and plain sampling's standard deviation. OpenTURNS gives
only the chance of passing a known VaR, so its time is for that figure alone.
"""

import math
import statistics
from functools import partial

import peers
import quantail as qt
from against_openturns import book_case, cross_entropy, peer
from references import example, reference, scenarios_needed
from timing import best_of, hardware, timed

LEVEL, TOLERANCE, CRITICAL = 0.99, 1e-3, 1.96
BOOKS = ("short-strangles", "power-plant", "equity-desk")


def openturns_seconds(name: str) -> float:
    case, var = book_case(name, LEVEL), reference(name, LEVEL)["var"]
    seeds = 8
    seconds, (_, error, _) = timed(
        lambda: peer(case, cross_entropy, 2000 if case.dimension > 50 else 10_000, seeds)
    )
    allowed = 1 - case.survival(var["value"] * (1 + TOLERANCE)) / case.tail
    return seconds / seeds * (CRITICAL * error / allowed) ** 2


def compare(name: str) -> None:
    book, needed = example(name), scenarios_needed(name, LEVEL, TOLERANCE)
    costs = {
        "numba": peers.seconds_a_scenario(name, LEVEL, peers.in_numba(book)),
        "numpy": peers.seconds_a_scenario(name, LEVEL, peers.in_numpy(book)),
        "QuantLib": peers.seconds_a_scenario(name, LEVEL, peers.in_quantlib(book)),
    }
    count = 2 ** math.ceil(math.log2(8 / costs["numba"] if len(book.positions) < 100 else 2**20))
    plain = best_of(
        3, lambda: qt.estimate(book, LEVEL, method="plain", evaluations=count // 4, seed=1)
    ) / (count // 4)
    runs = [
        timed(partial(qt.estimate, book, LEVEL, rel_tol=TOLERANCE, seed=seed)) for seed in range(21)
    ]
    if not all(result.converged for _, result in runs):
        raise SystemExit(f"quantail did not converge on {name}.")
    auto = statistics.median(seconds for seconds, _ in runs)
    spent = statistics.median(result.evaluations for _, result in runs)
    print(
        f"\n{name}: plain {plain * 1e9:,.1f} ns a scenario; auto {auto * 1e3:.1f} ms and {spent:,} "
        "evaluations (medians of 21 seeds)"
    )
    for peer_name, cost in costs.items():
        print(
            f"  {peer_name:10}{cost * 1e9:12,.0f} ns: plain is {cost / plain:8,.1f} times as fast, "
            f"and auto {cost * needed / auto:10,.0f}"
        )
    print(f"  {'OpenTURNS':59} auto {openturns_seconds(name) / auto:10,.0f}", flush=True)


if __name__ == "__main__":
    print(__doc__, hardware(), sep="\n")
    for book_name in BOOKS:
        compare(book_name)
