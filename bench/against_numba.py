"""The time to ±0.1% on both measures, cold and from a warm start, beside threaded numba.

Run it as: python bench/against_numba.py [BOOK ...]
The peer is checked against the reference, and timed in turn with quantail, since the machine's
speed drifts. Its time to the tolerance is extrapolated from plain sampling's standard deviation.
"""

import statistics
import sys
from functools import partial

import market_peers
import peers
import quantail as qt
from references import example, scenarios_needed
from timing import hardware, timed

LEVEL, TOLERANCE, SEEDS = 0.99, 1e-3, 21
PEERS = {
    "short-strangles": peers.in_numba,
    "power-plant": peers.in_numba,
    "equity-desk": peers.in_numba,
    "garch-pair": market_peers.garch_stocks,
    "calendar-spread": market_peers.futures_curve,
}


def race(name: str) -> None:
    book = example(name)
    peer = PEERS[name](book)
    count = round(0.05 / peers.seconds_a_scenario(name, LEVEL, peer))
    run = partial(qt.estimate, book, LEVEL, rel_tol=TOLERANCE)
    theirs, cold, warm = [], [], []
    for seed in range(SEEDS):
        theirs.append(timed(partial(peer, count))[0] / count)
        cold.append(timed(partial(run, seed=seed)))
        warm.append(timed(partial(run, seed=SEEDS + seed, warm_start=cold[-1][1])))
    cost = statistics.median(theirs)
    line = f"{name}: numba {cost * 1e9:,.0f} ns a scenario"
    for title, runs in (("cold", cold), ("warm", warm)):
        if not all(result.converged for _, result in runs):
            raise SystemExit(f"quantail did not converge on {name}.")
        seconds = statistics.median(seconds for seconds, _ in runs)
        spent = statistics.median(result.evaluations for _, result in runs)
        ratio = cost * scenarios_needed(name, LEVEL, TOLERANCE) / seconds
        line += f"; {title} {seconds * 1e3:.1f} ms, {spent:,} evaluations, {ratio:,.0f} times"
    print(line, flush=True)


if __name__ == "__main__":
    print(hardware())
    for book_name in sys.argv[1:] or PEERS:
        race(book_name)
