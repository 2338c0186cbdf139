"""Hedges equity-desk with 20 instruments: beside a linear program on plain scenarios, as skfolio
and Riskfolio pose it, and beside averaged stochastic approximation.

Run it as: python bench/hedging.py [BOUND]
The usual bound on the multiples does not bind.
"""

import sys

import numpy as np
from scipy import optimize, sparse

import quantail as qt
from quantail._analysis.hedge.program import Limits, Scenarios, least_cvar
from references import example
from timing import hardware, timed

LEVEL, WITHIN = 0.99, 0.002
BOUND = float(sys.argv[1]) if sys.argv[1:] else 1e5
MOST_SECONDS = 200  # for one plain program
DESK = example("equity-desk")
NAMES = list(DESK.assets)
OFFERED = [qt.Stock(asset=name, quantity=100, group=name) for name in NAMES[:10]] + [
    qt.Put(asset=name, quantity=100, strike="95%", maturity="3m", group=name)
    for name in NAMES[10:20]
]
COUNT = len(OFFERED)


def hedged(quantities: np.ndarray) -> qt.Book:
    trades = [
        unit.model_copy(update={"quantity": unit.quantity * float(q)})
        for unit, q in zip(OFFERED, quantities, strict=True)
    ]
    return DESK.replace(positions=[*DESK.positions, *trades])


def drawn(at: np.ndarray, count: int, method: str, seed: int) -> Scenarios:
    """Under the proposal of the book that is hedged with `at`, none of which may be 0."""
    table = qt.scenarios(hedged(at), count, by="group", levels=LEVEL, method=method, seed=seed)
    keys = ["weight", "loss: (no group)", *(f"loss: {unit.group}" for unit in OFFERED)]
    columns = np.hstack([[chunk[key] for key in keys] for chunk in table.chunks()])
    return Scenarios(columns[0], columns[1], columns[2:] / at[:, None])


def plain_program(scenarios: Scenarios) -> np.ndarray | None:
    """Rockafellar and Uryasev's, with a variable and a constraint for each scenario."""
    size, unit = len(scenarios.book), scenarios.book.std()
    found = optimize.linprog(
        np.concatenate([np.zeros(COUNT), [1], scenarios.probabilities / (1 - LEVEL)]),
        A_ub=sparse.hstack(
            [scenarios.instruments.T / unit, -np.ones((size, 1)), -sparse.eye(size)]
        ),
        b_ub=-scenarios.book / unit,
        bounds=[(-BOUND, BOUND)] * COUNT + [(None, None)] + [(0, None)] * size,
        options={"time_limit": MOST_SECONDS},
    )
    return None if found.status else found.x[:COUNT]


def averaged_recursion(scenarios: Scenarios, start: np.ndarray, step: float) -> np.ndarray:
    """One pass in batches of 32, on VaR and the quantities, with Polyak and Ruppert's average."""
    size, tail = len(scenarios.book), 1 - LEVEL
    sample = scenarios.sample(start)
    order, place = sample.order, sample.var_rank(tail)
    var, unit = scenarios.losses(start)[order[place]], scenarios.losses(start)[order[:place]].std()
    scales = scenarios.instruments[:, order[:place]].std(axis=1)
    quantities, later = start.copy(), []
    batches = np.array_split(np.random.default_rng(0).permutation(size), size // 32)
    for k, rows in enumerate(batches):
        units = scenarios.instruments[:, rows]
        is_in = scenarios.book[rows] + quantities @ units > var
        shares = is_in * scenarios.probabilities[rows] * size / len(rows) / tail
        gain = step * unit / (10 + k) ** 0.6
        var -= gain * np.clip(1 - shares.sum(), -3, 3)
        slopes = np.clip(units @ shares / scales, -3, 3)
        quantities = np.clip(quantities - gain * slopes / scales, -BOUND, BOUND)
        later += [quantities] * (k > len(batches) // 2)
    return np.mean(later, axis=0)


def main() -> None:
    print(hardware())
    limits = Limits(np.full(COUNT, -BOUND), np.full(COUNT, BOUND), np.zeros(COUNT))
    keys = {"bounds": (-BOUND, BOUND), "rel_tol": 0.005}
    qt.hedge(DESK, OFFERED[:1], LEVEL, **keys)  # so that no import is timed
    runs = [timed(lambda s=s: qt.hedge(DESK, OFFERED, LEVEL, seed=s, **keys)) for s in range(5)]
    first = np.array(runs[0][1].quantities) + 1e-6
    best = least_cvar(drawn(first, 400_000, "auto", 10), 1 - LEVEL, limits, first)
    fresh = drawn(first, 500_000, "auto", 11)
    least = fresh.sample(best).cvar(1 - LEVEL)

    def excess(quantities: np.ndarray) -> float:
        return fresh.sample(np.array(quantities)).cvar(1 - LEVEL) / least - 1

    seconds = float(np.median([own for own, _ in runs]))
    excesses = [excess(found.quantities) for _, found in runs]
    print(f"CVaR goes from {runs[0][1].before.cvar} to {least:,.0f} at best.")
    print(f"hedge: {seconds:.1f} s, and {min(excesses):.3%} to {max(excesses):.3%} over the best")

    same, start = drawn(first, 32_768, "auto", 12), 0.8 * best
    taken, found = timed(lambda: least_cvar(same, 1 - LEVEL, limits, start))
    print(f"On 32,768 weighted scenarios, HiGHS: {excess(found):.3%} in {taken:.2f} s")
    for step in (0.03, 0.1, 0.3, 1, 3):
        taken, found = timed(lambda step=step: averaged_recursion(same, start, step))
        print(f"  the recursion, with steps of {step}: {excess(found):.3%} in {taken:.2f} s")

    for size in (12_500 * 2**k for k in range(8)):
        plain = drawn(first, size, "plain", 13)
        taken, found = timed(lambda plain=plain: plain_program(plain))
        reached = "no answer" if found is None else f"{excess(found):.3%}"
        print(
            f"{size:,} plain scenarios: {reached} in {taken:.0f} s, or {taken / seconds:.0f} times"
        )
        if found is None or excess(found) < WITHIN:
            break


if __name__ == "__main__":
    main()
