"""Gain and interval coverage on the example books, over many seeds.

The gain is plain sampling's variance over our mean squared error, at equal evaluations and with
the pilot counted. The worst miss is in half-widths of its own interval. Twice the reference's own
error is allowed for.
"""

import argparse

import numpy as np

import quantail as qt
from references import EXPECTED, example


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("books", nargs="*", default=list(EXPECTED))
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--level", type=float, help="all, if absent")
    parser.add_argument("--evaluations", type=int, default=2**18)
    parser.add_argument("--rel-tol", type=float, help="stop there, in place of a budget")
    parser.add_argument("--paper", action="store_true", help="score the sequential procedure")
    parser.add_argument("--without", action="append", default=[], help="a part of Auto")
    options = parser.parse_args()
    method = qt.Paper() if options.paper else qt.Auto(**dict.fromkeys(options.without, False))
    limit = (
        {"rel_tol": options.rel_tol} if options.rel_tol else {"evaluations": options.evaluations}
    )
    print("| Book | Level | VaR gain | Covered | Worst | CVaR gain | Covered | Worst | Warned |")
    print("|---|---|" + "--:|" * 7)
    for name in options.books:
        book = example(name)
        for row in EXPECTED[name]:
            level = row["level"]
            if options.level not in (None, level):
                continue
            runs = [
                qt.estimate(book, level, method=method, seed=seed, **limit)
                for seed in range(options.seeds)
            ]
            cells = [name, f"{100 * level:g}%"]
            for measure in ("var", "cvar"):
                found = [getattr(run[level], measure) for run in runs]
                cells += score(found, row[measure], np.mean([run.evaluations for run in runs]))
            cells.append(f"{np.mean([bool(run.warnings) for run in runs]):.0%}")
            print(f"| {' | '.join(cells)} |", flush=True)


def score(found: list[qt.Estimate], truth: dict[str, float], evaluations: float) -> list[str]:
    value, low, high = np.array([(e.value, e.low, e.high) for e in found]).T
    slack, errors = 2 * truth["error"], value - truth["value"]
    squared_error = max(np.mean(errors**2), truth["error"] ** 2)
    gain = truth["plain_sd"] and truth["plain_sd"] ** 2 / evaluations / squared_error
    return [
        f"{float(f'{gain:.2g}'):,.{int(gain < 10)}f}" if gain else "-",
        f"{np.mean((low - slack <= truth['value']) & (truth['value'] <= high + slack)):.0%}",
        f"{np.max(abs(errors) / ((high - low) / 2 + slack)):.1f}",
    ]


if __name__ == "__main__":
    main()
